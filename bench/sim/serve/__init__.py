"""The sockets: one loop for every port, the bench's own ports, and faults on the link."""
