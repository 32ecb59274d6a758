/* SPDX-License-Identifier: BSD-3-Clause */
/* Stops a port after a fault, and sets it up again with the devices that are present. */
#ifndef FWD_PORTS_PORT_RECOVERY_H
#define FWD_PORTS_PORT_RECOVERY_H

#include "fwd/ports/port.h"

/* Stops the port, so that its devices can be reset, released and opened. */
void port_take_apart(struct port *port);

/* For a port that has been taken apart. A device that cannot be reset is released. */
void port_reset_device(struct port_device *dev);

/* Whether a closed device could be opened now; if not, `why` gives the reason. */
bool port_device_is_back(struct port_device *dev, struct text_error *why);

/* Opens a device that is back, other than a bond itself. If that fails, it is released. */
int port_open_device(struct port *port, struct port_device *dev, struct text_error *error);

/*
 * Plans, configures and starts a port whose device, or at least one member, is open. If that fails,
 * every device is released, so that the next attempt starts from nothing.
 */
int port_put_together(struct port *port, struct text_error *error);

#endif
