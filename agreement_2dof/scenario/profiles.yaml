# Robot profiles. Topics, speeds and timeouts are those of each driver's source. Accelerations
# and lags are this project's cautious guesses. None has been tried on hardware.

turtlebot3_burger: &turtlebot3    # ROBOTIS-GIT/turtlebot3
  radius: 0.124
  max_speed: 0.22
  max_turn_rate: 2.84
  command_resolution: 0.01
  max_wheel_speed: 0.21           # its servos refuse more than 60.7 rpm: turtlebot3#765
  wheel_separation: 0.16
  scan_pose: [-0.032, 0, 0]

turtlebot3_waffle:
  <<: *turtlebot3
  radius: 0.24
  max_speed: 0.26
  max_turn_rate: 1.82
  max_wheel_speed: 0.26
  wheel_separation: 0.287
  scan_pose: [-0.064, 0, 0]
  look_ahead: 0.15

create3: &create3                 # iRobotEducation/create3_sim and create3_docs
  radius: 0.175
  max_speed: 0.306
  max_turn_rate: 1.9
  look_ahead: 0.15
  reverse: false                  # its firmware limits backing up
  command_timeout: 0.5

turtlebot4:
  <<: *create3
  scan_pose: [-0.04, 0, 1.5708]   # its lidar is mounted a quarter turn from forward

jackal:                           # clearpathrobotics/clearpath_common
  radius: 0.34                    # its wheels reach 0.31 m out, and its fenders a little more
  max_speed: 2.0
  max_turn_rate: 4.0
  max_acceleration: 1.0
  look_ahead: 0.25
  odom_topic: platform/odom/filtered
  command_timeout: 0.5

diff_drive_controller:            # ros-controls/ros2_controllers; set your robot's size and speeds
  radius: 0.3
  max_speed: 0.3
  max_turn_rate: 1.5
  look_ahead: 0.2
  command_topic: diff_drive_controller/cmd_vel
  odom_topic: diff_drive_controller/odom
  command_timeout: 0.5

holonomic:                        # a ROSbot XL on mecanum wheels: husarion/rosbot_xl_ros
  drive: holonomic
  radius: 0.24
  max_speed: 0.8
  max_turn_rate: 3.14
  max_acceleration: 1.0
  odom_topic: odometry/filtered
  command_timeout: 0.5
