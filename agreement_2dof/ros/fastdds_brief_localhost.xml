<?xml version="1.0" encoding="UTF-8"?>
<!-- Like fastdds_brief.xml with its times halved, since loopback has no delays. Like
     fastdds_localhost.xml, it can replace the discovery range LOCALHOST. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <transport_descriptors>
      <transport_descriptor>
        <transport_id>large_buffer</transport_id>
        <type>UDPv4</type>
        <receiveBufferSize>4194304</receiveBufferSize>
        <maxInitialPeersRange>32</maxInitialPeersRange>
      </transport_descriptor>
    </transport_descriptors>
    <participant profile_name="agreement_2dof" is_default_profile="true">
      <rtps>
        <!-- The first free id may be that of a killed node, on whose ports replies come late. -->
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
          <metatrafficUnicastLocatorList><locator/></metatrafficUnicastLocatorList>
          <initialPeersList>
            <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
          </initialPeersList>
        </builtin>
        <userTransports><transport_id>large_buffer</transport_id></userTransports>
        <useBuiltinTransports>false</useBuiltinTransports>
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
