<?xml version="1.0" encoding="UTF-8"?>
<!-- As fastdds_brief.xml, at twice the pace, since loopback has no delays. Under LOCALHOST, ROS
     replaces the transport whose buffer that profile sets, so this one adds its own. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <transport_descriptors>
      <transport_descriptor>
        <transport_id>large_buffer</transport_id>
        <type>UDPv4</type>
        <receiveBufferSize>4194304</receiveBufferSize>
      </transport_descriptor>
    </transport_descriptors>
    <participant profile_name="agreement_2dof" is_default_profile="true">
      <rtps>
        <!-- Not the first free one: that may be a killed node's, on whose ports replies come late. -->
        <participantID>29</participantID>
        <builtin>
          <discovery_config>
            <leaseDuration><sec>0</sec><nanosec>150000000</nanosec></leaseDuration>
            <leaseAnnouncement><sec>0</sec><nanosec>50000000</nanosec></leaseAnnouncement>
            <initialAnnouncements>
              <count>1</count>
              <period><sec>0</sec><nanosec>200000000</nanosec></period>
            </initialAnnouncements>
          </discovery_config>
        </builtin>
        <userTransports><transport_id>large_buffer</transport_id></userTransports>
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
