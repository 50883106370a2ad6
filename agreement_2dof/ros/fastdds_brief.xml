<?xml version="1.0" encoding="UTF-8"?>
<!-- For a short-lived command that must discover a fleet quickly. fastdds.py explains the settings. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <participant profile_name="agreement_2dof" is_default_profile="true">
      <rtps>
        <builtin>
          <discovery_config>
            <leaseDuration><sec>0</sec><nanosec>300000000</nanosec></leaseDuration>
            <leaseAnnouncement><sec>0</sec><nanosec>100000000</nanosec></leaseAnnouncement>
            <initialAnnouncements>
              <count>1</count>
              <period><sec>0</sec><nanosec>400000000</nanosec></period>
            </initialAnnouncements>
          </discovery_config>
        </builtin>
        <listenSocketBufferSize>4194304</listenSocketBufferSize>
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
