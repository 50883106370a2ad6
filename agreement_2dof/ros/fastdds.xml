<?xml version="1.0" encoding="UTF-8"?>
<!-- The default profile of our nodes. fastdds.py explains the settings. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <participant profile_name="agreement_2dof" is_default_profile="true">
      <rtps>
        <propertiesPolicy>
          <properties>
            <property>
              <name>fastdds.type_propagation</name>
              <value>registration_only</value>
            </property>
          </properties>
        </propertiesPolicy>
      </rtps>
    </participant>
  </profiles>
</dds>
