<?xml version="1.0" encoding="UTF-8"?>
<!-- The profile of a node whose user gives none. fastdds.py says why. -->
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
