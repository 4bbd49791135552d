// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/dnstap.h"

#include <fstrm.h>
#include <string.h>

#include "lib/query/query.h"
#include "tool/replay/dnstap.pb-c.h"

#define CONTENT_TYPE "protobuf:dnstap.Dnstap"

enum { AUTH_QUERY = 1, AUTH_RESPONSE = 2, CLIENT_QUERY = 5, CLIENT_RESPONSE = 6 };
enum { OVER_UDP = 1, OVER_TLS = 3, OVER_QUIC = 7 };

static fstrm_res do_nothing(QFW_UNUSED void *ctx)
{
	return fstrm_res_success;
}

static fstrm_res read_bytes(void *ctx, void *data, size_t size)
{
	return fread(data, 1, size, ctx) == size ? fstrm_res_success : fstrm_res_failure;
}

static struct fstrm_reader *new_reader(FILE *file)
{
	struct fstrm_reader_options *options = fstrm_reader_options_init();
	fstrm_reader_options_add_content_type(options, CONTENT_TYPE, strlen(CONTENT_TYPE));
	struct fstrm_rdwr *rdwr = fstrm_rdwr_init(file);
	fstrm_rdwr_set_open(rdwr, do_nothing);
	fstrm_rdwr_set_close(rdwr, do_nothing);
	fstrm_rdwr_set_read(rdwr, read_bytes);
	struct fstrm_reader *reader = fstrm_reader_init(options, &rdwr);
	fstrm_reader_options_destroy(&options);
	return reader;
}

static bool read_address(ProtobufCBinaryData bytes, qfw_addr_t *address)
{
	if (bytes.len != 4 && bytes.len != 16) {
		return false;
	}
	*address = qfw_addr_from_bytes(bytes.data, bytes.len);
	return true;
}

static uint8_t protocol_of(const TapMessage *tap)
{
	switch (tap->has_socket_protocol ? tap->socket_protocol : OVER_UDP) {
	case OVER_UDP:
		return QFW_PROTO_UDP;
	case OVER_TLS:
		return QFW_PROTO_TLS;
	case OVER_QUIC:
		return QFW_PROTO_QUIC;
	default:
		return QFW_PROTO_TCP;
	}
}

static void offer(qfw_sink_t *sink, qfw_captured_t message, ProtobufCBinaryData wire)
{
	message.wire = wire.data;
	message.size = wire.len <= UINT16_MAX ? wire.len : 0;
	qfw_sink_offer(sink, &message);
}

static void read_message(const TapMessage *tap, qfw_sink_t *sink)
{
	bool is_response = tap->type == AUTH_RESPONSE || tap->type == CLIENT_RESPONSE;
	if (!is_response && tap->type != AUTH_QUERY && tap->type != CLIENT_QUERY) {
		sink->skipped[QFW_SKIP_ELSEWHERE]++;
		return;
	}
	qfw_captured_t message = {
		.time = is_response ?
		                qfw_captured_time(tap->response_time_sec, tap->response_time_nsec) :
		                qfw_captured_time(tap->query_time_sec, tap->query_time_nsec),
		.client_port = (uint16_t)tap->query_port,
		.server_port = (uint16_t)tap->response_port,
		.proto = protocol_of(tap),
	};
	if (!read_address(tap->query_address, &message.client)) {
		sink->skipped[QFW_SKIP_DAMAGED]++;
		return;
	}
	read_address(tap->response_address, &message.server);

	if (!is_response || tap->has_query_message) {
		message.may_be_repeat = is_response;
		offer(sink, message, tap->query_message);
	}
	if (is_response) {
		message.is_response = true;
		offer(sink, message, tap->response_message);
	}
}

/*! For a frame over its limit of size, libfstrm reports success and gives no data. */
static fstrm_res read_frame(struct fstrm_reader *reader, const uint8_t **data, size_t *size)
{
	*data = NULL;
	fstrm_res result = fstrm_reader_read(reader, data, size);
	return result == fstrm_res_success && *data == NULL ? fstrm_res_failure : result;
}

bool qfw_dnstap_read(FILE *file, qfw_sink_t *sink, qfw_error_t *err)
{
	struct fstrm_reader *reader = new_reader(file);
	if (fstrm_reader_open(reader) != fstrm_res_success) {
		fstrm_reader_destroy(&reader);
		return qfw_fail(err, "it does not start as a dnstap file does");
	}

	const uint8_t *data;
	size_t size;
	fstrm_res result;
	while ((result = read_frame(reader, &data, &size)) == fstrm_res_success) {
		TapFrame *frame = tap_frame__unpack(NULL, size, data);
		if (frame != NULL && frame->message != NULL) {
			read_message(frame->message, sink);
		} else {
			sink->skipped[QFW_SKIP_DAMAGED]++;
		}
		tap_frame__free_unpacked(frame, NULL);
	}
	fstrm_reader_destroy(&reader);
	return result == fstrm_res_stop || qfw_fail(err, "a dnstap frame is damaged");
}
