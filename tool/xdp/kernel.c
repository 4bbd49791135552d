// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/xdp/kernel.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <linux/if_link.h>
#include <net/if_arp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "tool/xdp/endpoint.h"

/*! The compiled program, which make puts in a file of its own. */
extern const unsigned char qfw_xdp_object[];
extern const size_t qfw_xdp_object_size;

/*! libbpf's messages are for developers, but the verifier's are worth having in a report. */
QFW_PRINTF(2, 0)
static int print_libbpf(enum libbpf_print_level level, const char *fmt, va_list args)
{
	return level == LIBBPF_WARN && strstr(fmt, "LOAD LOG") != NULL ?
	               vfprintf(stderr, fmt, args) :
	               0;
}

static bool fail_for(qfw_error_t *err, const char *what, int error)
{
	if (error == EPERM) {
		return qfw_fail(
			err,
			"no permission to %s; run as root, or with CAP_BPF, CAP_NET_ADMIN and CAP_PERFMON",
			what);
	}
	return qfw_fail(err, "cannot %s (%s)", what, strerror(error));
}

static void *map_memory(int fd, size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	return memory != MAP_FAILED ? memory : NULL;
}

static bool resize(struct bpf_object *object, const char *map, size_t items)
{
	return bpf_map__set_max_entries(bpf_object__find_map_by_name(object, map),
	                                (uint32_t)items) == 0;
}

bool qfw_kernel_load(qfw_kernel_t *kernel, size_t arena_mib, qfw_error_t *err)
{
	libbpf_set_print(print_libbpf);
	int processors = libbpf_num_possible_cpus();
	if (processors <= 0) {
		return fail_for(err, "count the processors", -processors);
	}
	kernel->processors = (size_t)processors;
	kernel->arena_words = (arena_mib << 20) / sizeof(uint64_t);
	struct bpf_object *object = bpf_object__open_mem(qfw_xdp_object, qfw_xdp_object_size, NULL);
	kernel->object = object;
	if (object == NULL || !resize(object, "arena", kernel->arena_words) ||
	    !resize(object, "outputs", kernel->processors) || bpf_object__load(object) != 0) {
		return fail_for(err,
		                errno == EPERM || errno == ENOMEM ?
		                        "load the XDP program" :
		                        "load the XDP program, which needs Linux 6.1",
		                errno);
	}
	kernel->program = bpf_program__fd(bpf_object__find_program_by_name(object, "qfirewall"));
	int *fds = kernel->shared_fds;
	fds[QFW_XDP_FD_POLICY] = bpf_object__find_map_fd_by_name(object, "policies");
	fds[QFW_XDP_FD_ARENA] = bpf_object__find_map_fd_by_name(object, "arena");
	fds[QFW_XDP_FD_OUTPUT] = bpf_object__find_map_fd_by_name(object, "outputs");
	kernel->endpoints = bpf_object__find_map_fd_by_name(object, "endpoints");
	kernel->devices = bpf_object__find_map_fd_by_name(object, "devices");
	kernel->policy = map_memory(fds[QFW_XDP_FD_POLICY], sizeof(*kernel->policy));
	kernel->outputs =
		map_memory(fds[QFW_XDP_FD_OUTPUT], kernel->processors * sizeof(*kernel->outputs));
	return (kernel->policy != NULL && kernel->outputs != NULL) ||
	       fail_for(err, "map the program's tables", errno);
}

static bool read_hardware(unsigned index, struct sockaddr *hardware)
{
	struct ifreq request = { 0 };
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	bool ok = fd >= 0 && if_indextoname(index, request.ifr_name) != NULL &&
	          ioctl(fd, SIOCGIFHWADDR, &request) == 0;
	*hardware = request.ifr_hwaddr;
	if (fd >= 0) {
		close(fd);
	}
	return ok;
}

static bool check_device(const qfw_kernel_t *kernel, unsigned index, qfw_error_t *err)
{
	struct sockaddr hardware;
	if (index == 0 || !read_hardware(index, &hardware)) {
		return qfw_fail(err, "no such network device; 'ip link' lists them");
	}
	if (hardware.sa_family != ARPHRD_ETHER && hardware.sa_family != ARPHRD_LOOPBACK) {
		return qfw_fail(err, "not an Ethernet device");
	}
	for (size_t i = 0; i < kernel->attached; i++) {
		if (kernel->attachments[i].index == index) {
			return qfw_fail(err, "the device is named twice");
		}
	}
	LIBBPF_OPTS(bpf_xdp_query_opts, present);
	return bpf_xdp_query((int)index, 0, &present) != 0 ||
	       present.attach_mode == XDP_ATTACHED_NONE ||
	       qfw_fail(
		       err,
		       "it has another XDP program already (id %u), which is left in place; "
		       "that may be another 'qfirewall xdp', or Knot's own if knot.conf has xdp.listen",
		       present.drv_prog_id         ?:
			       present.skb_prog_id ?:
						     present.hw_prog_id);
}

/*! Unlike the older way to attach a program, a link never replaces another. */
static int make_link(const qfw_kernel_t *kernel, unsigned index, unsigned mode)
{
	LIBBPF_OPTS(bpf_link_create_opts, options, .flags = mode);
	return bpf_link_create(kernel->program, (int)index, BPF_XDP, &options);
}

bool qfw_kernel_attach(qfw_kernel_t *kernel, const char *device, qfw_error_t *err)
{
	unsigned index = if_nametoindex(device);
	if (!check_device(kernel, index, err)) {
		return qfw_fail_at(err, "%s", device);
	}
	qfw_attachment_t attachment = { .index = index,
		                        .link = make_link(kernel, index, XDP_FLAGS_DRV_MODE) };
	attachment.is_native = attachment.link >= 0;
	bool is_taken = attachment.link == -EBUSY || attachment.link == -EEXIST;
	if (!attachment.is_native && !is_taken) {
		attachment.link = make_link(kernel, index, XDP_FLAGS_SKB_MODE);
	}
	if (attachment.link == -EBUSY || attachment.link == -EEXIST) {
		return qfw_fail(
			err,
			"%s: it or its bond has another XDP program already, which is left in place",
			device);
	}
	if (attachment.link < 0) {
		(void)fail_for(err, "attach the XDP program", -attachment.link);
		return qfw_fail_at(err, "%s", device);
	}
	(void)snprintf(attachment.name, sizeof(attachment.name), "%s", device);
	kernel->attachments[kernel->attached++] = attachment;
	return true;
}

bool qfw_kernel_watch_devices(const qfw_kernel_t *kernel, qfw_error_t *err)
{
	for (uint32_t i = 0; i < kernel->attached; i++) {
		const qfw_attachment_t *attachment = &kernel->attachments[i];
		struct bpf_link_info link = { 0 };
		struct sockaddr hardware;
		if (bpf_obj_get_info_by_fd(attachment->link, &link, &(uint32_t){ sizeof(link) }) !=
		            0 ||
		    link.xdp.ifindex == 0 || !read_hardware(attachment->index, &hardware)) {
			return qfw_fail(err,
			                "%s: the device has gone, or the program was taken off it",
			                attachment->name);
		}
		qfw_device_t device = { .index = attachment->index };
		memcpy(device.mac, hardware.sa_data, sizeof(device.mac));
		if (bpf_map_update_elem(kernel->devices, &i, &device, BPF_ANY) != 0) {
			return fail_for(err, "update the program's devices", errno);
		}
	}
	return true;
}

void qfw_kernel_beat(const qfw_kernel_t *kernel)
{
	// No two are equal, though the clock is coarse: the program tells a change by them.
	static uint64_t beat;
	qfw_time_t now = qfw_time_now();
	beat = QFW_MAX(now, beat + 1);
	*(volatile uint64_t *)&kernel->policy->helper_beat = beat;
}

void qfw_kernel_forget(const qfw_kernel_t *kernel)
{
	__atomic_store_n(&kernel->policy->revision, 0, __ATOMIC_SEQ_CST);
	memset(kernel->policy, 0, sizeof(*kernel->policy));
	memset(kernel->outputs, 0, kernel->processors * sizeof(*kernel->outputs));
}

void qfw_kernel_close(qfw_kernel_t *kernel)
{
	while (kernel->attached > 0) {
		close(kernel->attachments[--kernel->attached].link);
	}
	if (kernel->policy != NULL) {
		(void)munmap(kernel->policy, sizeof(*kernel->policy));
	}
	if (kernel->outputs != NULL) {
		(void)munmap(kernel->outputs, kernel->processors * sizeof(*kernel->outputs));
	}
	bpf_object__close(kernel->object);
}
