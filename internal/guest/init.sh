#!/busybox sh
# The guest's first process. It makes the machine's files its root, runs the test, and turns the guest off.
# If it fails before that, the kernel panics and the emulator ends.
set -e
. /settings
for module in $modules; do /busybox insmod "/$module"; done

/busybox mkdir /machine
/busybox mount -t 9p -o ro,trans=virtio,cache=loose,msize=524288 machine /machine
cd /machine
/busybox mount -t proc proc proc
/busybox mount -t sysfs sysfs sys
/busybox mount -t devtmpfs devtmpfs dev
/busybox mount -t tmpfs -o mode=755 tmpfs run
/busybox mkdir -m 1777 run/tmp run/shared
/busybox mount -t 9p -o trans=virtio shared run/shared
/busybox cp /busybox run/

# The kernel's modules are not where the machine keeps its own.
/busybox ln -s "$kernel" run/kernel
printf '#!/bin/sh\nexec /sbin/modprobe --dirname /run/kernel "$@"\n' >run/modprobe
/busybox chmod +x run/modprobe
echo /run/modprobe >proc/sys/kernel/modprobe

export PATH=/run:/usr/sbin:/usr/bin:/sbin:/bin TMPDIR=/run/tmp
exec /busybox switch_root /machine /bin/sh -c '
	cd /run/shared
	sh test >output 2>&1 && : >passed
	busybox poweroff -f'
