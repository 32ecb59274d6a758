/* SPDX-License-Identifier: BSD-3-Clause */
/* Takes a port apart after a fault, and puts it together again from the devices that are there. */
#ifndef FWD_PORTS_PORT_RECOVERY_H
#define FWD_PORTS_PORT_RECOVERY_H

#include "fwd/ports/port.h"

/* Stops the port, so that its devices can be reset, released and opened. */
void port_take_apart(struct port *port);

/* For a port that has been taken apart. A device that cannot be reset is released. */
void port_reset_device(struct port_device *dev);

/* Whether a device that is closed could be opened now; if not, `why` says what is amiss. */
bool port_device_is_back(struct port_device *dev, struct text_error *why);

/* Opens a leaf that is back. If that fails, it is released. */
int port_open_device(struct port *port, struct port_device *dev, struct text_error *error);

/*
 * Plans, configures and starts a port that has at least one leaf open. If that fails, every device
 * is released, so that the next attempt starts from nothing.
 */
int port_put_together(struct port *port, struct text_error *error);

#endif
