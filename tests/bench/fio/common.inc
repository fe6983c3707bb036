# SPDX-License-Identifier: GPL-2.0
# The first HOT_MIB of FILE are used again and again, and the COLD_MIB after them are not.
# A large copy goes to the first COPY_MIB of those.
filename=${FILE}
allow_file_create=0
direct=1
ioengine=libaio
size=${HOT_MIB}m
bs=4k
iodepth=16
runtime=20
