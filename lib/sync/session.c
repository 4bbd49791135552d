// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/sync/session.h"

#if QFW_WITH_NATS

#include <glob.h>
#include <limits.h>
#include <nats/nats.h>
#include <openssl/crypto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/sync/link.h"

#define PENDING_MESSAGES 32768
#define PENDING_BYTES (8 << 20)
#define PING_MS 1000
#define PINGS_OUT 3

struct qfw_session {
	natsConnection *connection;
	natsSubscription *subscription;
	const char *channel;
	int64_t dropped;
};

/*!
 * At exit, OpenSSL would free its state under the threads of libnats that still use it. Only the
 * first caller in a process can prevent that, so this comes before libcurl's call too.
 */
__attribute__((constructor)) static void keep_openssl_at_exit(void)
{
	(void)OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, NULL);
}

static bool succeeded(natsStatus status, qfw_error_t *err)
{
	if (status != NATS_OK) {
		// The detail starts with a place in libnats, as in "(conn.c:123): ".
		const char *detail = strstr(nats_GetLastError(NULL) ?: "", "): ");
		qfw_error_set(err, "%s",
		              detail != NULL && status != NATS_CONNECTION_CLOSED ?
		                      detail + strlen("): ") :
		                      natsStatus_GetText(status));
	}
	return status == NATS_OK;
}

/*! libnats takes no folder. Files that hold no certificate are passed over, as OpenSSL does. */
static bool trust_folder(natsOptions *options, const char *folder, qfw_error_t *err)
{
	char pattern[PATH_MAX];
	glob_t found = { 0 };
	bool any = false;
	(void)snprintf(pattern, sizeof(pattern), "%s/*", folder);
	if (glob(pattern, 0, NULL, &found) == 0) {
		for (size_t i = 0; i < found.gl_pathc; i++) {
			any |= natsOptions_LoadCATrustedCertificates(options, found.gl_pathv[i]) ==
			       NATS_OK;
		}
	}
	globfree(&found);
	return any || qfw_fail(err, "no certificate in %s", folder);
}

static bool secure(natsOptions *options, const qfw_broker_t *broker, qfw_error_t *err)
{
	const qfw_tls_t *files = &broker->files;
	return succeeded(natsOptions_SetSecure(options, true), err) &&
	       succeeded(natsOptions_SetExpectedHostname(options, broker->tls_name ?: broker->host),
	                 err) &&
	       (files->ca == NULL ||
	        succeeded(natsOptions_LoadCATrustedCertificates(options, files->ca), err)) &&
	       (broker->ca_path == NULL || trust_folder(options, broker->ca_path, err)) &&
	       (files->key == NULL || succeeded(natsOptions_LoadCertificatesChain(
							options, files->certificate, files->key),
	                                        err));
}

/*! libnats would write to the standard error. What matters shows in other ways. */
static void ignore_error(QFW_UNUSED natsConnection *connection,
                         QFW_UNUSED natsSubscription *subscription, QFW_UNUSED natsStatus status,
                         QFW_UNUSED void *closure)
{
}

static bool configure(natsOptions *options, const qfw_broker_t *broker, qfw_error_t *err)
{
	char url[300];
	bool is_v6 = strchr(broker->host, ':') != NULL;
	(void)snprintf(url, sizeof(url), "nats://%s%s%s:%u", is_v6 ? "[" : "", broker->host,
	               is_v6 ? "]" : "", broker->port);
	int64_t timeout = (int64_t)broker->timeout * 1000;
	// The link reconnects by itself, since each server has its own credentials.
	return succeeded(natsOptions_SetURL(options, url), err) &&
	       succeeded(natsOptions_SetName(options, PACKAGE_NAME), err) &&
	       succeeded(natsOptions_SetAllowReconnect(options, false), err) &&
	       succeeded(natsOptions_SetIgnoreDiscoveredServers(options, true), err) &&
	       succeeded(natsOptions_SetNoEcho(options, true), err) &&
	       succeeded(natsOptions_SetTimeout(options, timeout), err) &&
	       succeeded(natsOptions_SetWriteDeadline(options, timeout), err) &&
	       succeeded(natsOptions_SetPingInterval(options, PING_MS), err) &&
	       succeeded(natsOptions_SetMaxPingsOut(options, PINGS_OUT + (int)broker->timeout),
	                 err) &&
	       succeeded(natsOptions_SetErrorHandler(options, ignore_error, NULL), err) &&
	       (broker->username == NULL ||
	        succeeded(natsOptions_SetUserInfo(options, broker->username, broker->password),
	                  err)) &&
	       (!broker->tls || secure(options, broker, err));
}

/*! A server answers a subscription that it forbids with an error, and keeps the connection. */
static bool subscribe(qfw_session_t *session, const qfw_broker_t *broker, qfw_error_t *err)
{
	const char *cause = NULL;
	return succeeded(natsConnection_SubscribeSync(&session->subscription, session->connection,
	                                              session->channel),
	                 err) &&
	       succeeded(natsSubscription_SetPendingLimits(session->subscription, PENDING_MESSAGES,
	                                                   PENDING_BYTES),
	                 err) &&
	       succeeded(natsConnection_FlushTimeout(session->connection,
	                                             (int64_t)broker->timeout * 1000),
	                 err) &&
	       (natsConnection_GetLastError(session->connection, &cause) != NATS_NOT_PERMITTED ||
	        qfw_fail(err, "not permitted to subscribe to %s", session->channel));
}

qfw_session_t *qfw_session_open(const qfw_broker_t *broker, const char *channel, qfw_error_t *err)
{
	qfw_session_t *session = calloc(1, sizeof(*session));
	if (session == NULL) {
		(void)qfw_fail_memory(err);
		return NULL;
	}
	session->channel = channel;
	natsOptions *options = NULL;
	bool ok = succeeded(natsOptions_Create(&options), err) && configure(options, broker, err) &&
	          succeeded(natsConnection_Connect(&session->connection, options), err) &&
	          subscribe(session, broker, err);
	natsOptions_Destroy(options);
	if (!ok) {
		qfw_session_close(session);
		return NULL;
	}
	return session;
}

void qfw_session_close(qfw_session_t *session)
{
	if (session != NULL) {
		natsConnection_Close(session->connection);
		natsSubscription_Destroy(session->subscription);
		natsConnection_Destroy(session->connection);
		free(session);
	}
}

bool qfw_session_send(qfw_session_t *session, const char *text, qfw_error_t *err)
{
	return succeeded(natsConnection_PublishString(session->connection, session->channel, text),
	                 err);
}

bool qfw_session_receive(qfw_session_t *session, unsigned wait_ms, qfw_delivery_t *delivery,
                         qfw_error_t *err)
{
	natsMsg *message = NULL;
	natsStatus status = natsSubscription_NextMsg(&message, session->subscription, wait_ms);
	int64_t dropped = session->dropped;
	(void)natsSubscription_GetDropped(session->subscription, &session->dropped);
	delivery->lost = (uint64_t)(session->dropped - dropped);
	if (status != NATS_OK) {
		const char *cause = NULL;
		delivery->is_muted = natsConnection_GetLastError(session->connection, &cause) ==
		                     NATS_NOT_PERMITTED;
		return status == NATS_TIMEOUT || status == NATS_SLOW_CONSUMER ||
		       status == NATS_NO_RESPONDERS || succeeded(status, err);
	}
	size_t size = (size_t)natsMsg_GetDataLength(message);
	const char *data = natsMsg_GetData(message) ?: "";
	delivery->is_unfit = size > QFW_MAX_MESSAGE || strnlen(data, size) < size;
	delivery->text = !delivery->is_unfit ? strndup(data, size) : NULL;
	natsMsg_Destroy(message);
	return true;
}

#else // A policy with `sync` does not load, so no session ever opens.

qfw_session_t *qfw_session_open(QFW_UNUSED const qfw_broker_t *broker,
                                QFW_UNUSED const char *channel, qfw_error_t *err)
{
	qfw_error_set(err, "built without libnats");
	return NULL;
}

void qfw_session_close(QFW_UNUSED qfw_session_t *session)
{
}

bool qfw_session_send(QFW_UNUSED qfw_session_t *session, QFW_UNUSED const char *text,
                      QFW_UNUSED qfw_error_t *err)
{
	return false;
}

bool qfw_session_receive(QFW_UNUSED qfw_session_t *session, QFW_UNUSED unsigned wait_ms,
                         QFW_UNUSED qfw_delivery_t *delivery, QFW_UNUSED qfw_error_t *err)
{
	return false;
}

#endif
