/* SPDX-License-Identifier: BSD-3-Clause */
/* The EAL's interrupt thread, on which drivers run their handlers. Not for that thread itself. */
#ifndef FWD_OS_INTERRUPT_THREAD_H
#define FWD_OS_INTERRUPT_THREAD_H

/* Runs the function there, so that it overlaps no handler, and waits for it. 0 or -errno. */
int interrupt_thread_call(void (*function)(void *argument), void *argument);

/* Ends the thread for good. No driver gets an interrupt or an alarm afterwards. */
void interrupt_thread_end(void);

#endif
