import os
import time

os.environ["TZ"] = "EST5EDT,M3.2.0,M11.1.0"
time.tzset()
summer = time.localtime(1_000_000_000)
print(summer, summer.tm_zone, summer.tm_gmtoff, time.mktime(summer))
print(time.tzname, time.timezone, time.altzone, time.daylight)
print(time.strftime("%Y é\0%H %Z", summer).split("\0"), time.asctime(time.gmtime(0)))
