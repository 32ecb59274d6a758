#!/busybox sh
# shellcheck shell=dash
# The emulated machine's first process. Its root is the real machine's, read-only, under a layer
# in memory. Debian's own programs take over from there.
set -e
/busybox mkdir -p /bin /host /layer /new
/busybox --install -s /bin
for module in /*.ko; do
	insmod "$module"
done
mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,cache=loose host /host
mount -t tmpfs -o mode=755 layer /layer
mkdir /layer/upper /layer/work
mount -t overlay -o lowerdir=/host,upperdir=/layer/upper,workdir=/layer/work root /new

mount -t proc proc /new/proc
mount -t sysfs sysfs /new/sys
mount -t devtmpfs dev /new/dev
mount -t tmpfs -o mode=755 run /new/run
ln -s /proc/self/fd /new/dev/fd
mkdir -p /new/dev/hugepages /new/usr/lib/modules
mount -t hugetlbfs hugepages /new/dev/hugepages
mount --bind "/host$(readlink /modules)" /new/usr/lib/modules
exec switch_root /new "${agent:?is given on the command line of the kernel}"
