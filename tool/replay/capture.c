// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/capture.h"

#include <libknot/libknot.h>
#include <pcap/pcap.h>
#include <stdio_ext.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "lib/input/packing.h"
#include "tool/replay/dnstap.h"
#include "tool/replay/frame.h"

#define BUFFER_SIZE 65536

/*! A pipe cannot be rewound, so the bytes that tell the format are kept and read again. */
typedef struct {
	gzFile file;
	char head[QFW_FILE_HEAD];
	size_t head_size;
	size_t head_read;
	bool has_ended;
	qfw_progress_f *progress;
	void *ctx;
} input_t;

static ssize_t read_input(void *cookie, char *data, size_t size)
{
	input_t *input = cookie;
	size_t left = input->head_size - input->head_read;
	if (left > 0) {
		size = QFW_MIN(size, left);
		memcpy(data, input->head + input->head_read, size);
		input->head_read += size;
		return (ssize_t)size;
	}
	int count = 0;
	if (input->progress((uint64_t)gzoffset(input->file), input->ctx)) {
		count = gzread(input->file, data, (unsigned)QFW_MIN(size, BUFFER_SIZE));
	}
	input->has_ended = count <= 0;
	return count;
}

static bool is_dnstap(const input_t *input)
{
	return input->head_size >= 12 && knot_wire_read_u32((const uint8_t *)input->head) == 0 &&
	       knot_wire_read_u32((const uint8_t *)input->head + 8) == 2;
}

static qfw_capture_end_t read_frames(pcap_t *pcap, qfw_sink_t *sink, qfw_error_t *err)
{
	qfw_frame_t frame = { .link = pcap_datalink(pcap) };
	if (!qfw_frame_link_is_known(frame.link)) {
		qfw_error_set(err, "its link type is %s; use Ethernet, Linux cooked or raw IP",
		              pcap_datalink_val_to_description_or_dlt(frame.link));
		return QFW_CAPTURE_UNREADABLE;
	}
	qfw_streams_t *streams = qfw_streams_new(sink);
	if (streams == NULL) {
		(void)qfw_fail_memory(err);
		return QFW_CAPTURE_UNREADABLE;
	}
	struct pcap_pkthdr *header;
	int result;
	while ((result = pcap_next_ex(pcap, &header, &frame.data)) == 1) {
		frame.time = qfw_captured_time((uint64_t)header->ts.tv_sec,
		                               (uint64_t)header->ts.tv_usec);
		frame.size = header->caplen;
		frame.is_cut_short = header->caplen < header->len;
		qfw_frame_read(&frame, sink, streams);
	}
	qfw_streams_free(streams);
	if (result == PCAP_ERROR_BREAK) {
		return QFW_CAPTURE_WHOLE;
	}
	qfw_error_set(err, "%s", pcap_geterr(pcap));
	return QFW_CAPTURE_DAMAGED;
}

/*! Closes the file. */
static qfw_capture_end_t read_file(const input_t *input, FILE *file, qfw_sink_t *sink,
                                   qfw_error_t *err)
{
	if (is_dnstap(input)) {
		bool is_whole = qfw_dnstap_read(file, sink, err);
		if (is_whole && fgetc(file) != EOF) {
			is_whole = qfw_fail(err, "more data follows the end of the dnstap stream");
		}
		(void)fclose(file);
		return is_whole ? QFW_CAPTURE_WHOLE : QFW_CAPTURE_DAMAGED;
	}

	char why[PCAP_ERRBUF_SIZE];
	pcap_t *pcap =
		pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO, why);
	if (pcap == NULL) {
		const char *packing = qfw_file_packing(input->head, input->head_size);
		if (packing != NULL) {
			qfw_error_set(err, "it is %s; unpack it first, or pipe it in", packing);
		} else {
			qfw_error_set(err, "it is not a pcap, pcapng or dnstap file (%s)",
			              input->head_size == 0 ? "it is empty" : why);
		}
		(void)fclose(file);
		return QFW_CAPTURE_UNREADABLE;
	}
	qfw_capture_end_t end = read_frames(pcap, sink, err);
	pcap_close(pcap);
	return end;
}

/*! Corrects what a reader made of the end of its bytes, by what the file says. */
static qfw_capture_end_t explain_end(const input_t *input, qfw_capture_end_t end, qfw_error_t *err)
{
	int problem;
	const char *why = gzerror(input->file, &problem);
	if (problem != Z_OK && problem != Z_BUF_ERROR) {
		const char *after_name = strstr(why, ": ");
		qfw_error_set(err, "%s", after_name != NULL ? after_name + 2 : why);
		return end == QFW_CAPTURE_UNREADABLE ? end : QFW_CAPTURE_DAMAGED;
	}
	bool is_cut_off = end == QFW_CAPTURE_DAMAGED ? input->has_ended :
	                                               end == QFW_CAPTURE_WHOLE && problem != Z_OK;
	return is_cut_off ? QFW_CAPTURE_CUT_OFF : end;
}

qfw_capture_end_t qfw_capture_read(int fd, qfw_sink_t *sink, qfw_progress_f *progress, void *ctx,
                                   qfw_error_t *err)
{
	input_t input = { .file = gzdopen(fd, "rb"), .progress = progress, .ctx = ctx };
	if (input.file == NULL) {
		close(fd);
		(void)qfw_fail_memory(err);
		return QFW_CAPTURE_UNREADABLE;
	}
	int count = gzread(input.file, input.head, sizeof(input.head));
	input.head_size = count > 0 ? (size_t)count : 0;

	char buffer[BUFFER_SIZE];
	qfw_capture_end_t end = QFW_CAPTURE_UNREADABLE;
	FILE *file = fopencookie(&input, "r", (cookie_io_functions_t){ .read = read_input });
	if (file == NULL) {
		(void)qfw_fail_memory(err);
	} else {
		(void)setvbuf(file, buffer, _IOFBF, sizeof(buffer));
		__fsetlocking(file, FSETLOCKING_BYCALLER);
		end = explain_end(&input, read_file(&input, file, sink, err), err);
	}
	gzclose(input.file);
	return end;
}
