/* SPDX-License-Identifier: GPL-2.0 */
/* Kernel modules. */
#ifndef HYBRIDCTL_MODULE_H
#define HYBRIDCTL_MODULE_H

/* Runs modprobe. The caller sees whether it worked by trying what the module offers. */
void module_load(const char *name);

#endif
