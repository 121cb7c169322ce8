Header header
AckermannDrive drive
