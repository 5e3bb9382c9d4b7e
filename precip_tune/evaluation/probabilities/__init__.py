"""From a point forecast to intervals and the chances of each tercile."""
