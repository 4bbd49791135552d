// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/edition.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

qfw_edition_t *qfw_edition_new(qfw_policy_t *policy, const char *id, qfw_error_t *err)
{
	qfw_edition_t *edition = calloc(1, sizeof(*edition));
	if (edition == NULL) {
		qfw_policy_free(policy);
		(void)qfw_fail_memory(err);
		return NULL;
	}
	edition->policy = policy;
	edition->references = 1;

	qfw_secret_t secret;
	if (getentropy(&secret, sizeof(secret)) != 0 ||
	    getentropy(&edition->seed, sizeof(edition->seed)) != 0) {
		qfw_error_set(err, "no random numbers (%s)", strerror(errno));
	} else if (qfw_state_init(&edition->state, policy, id, &secret, err)) {
		return edition;
	}
	qfw_edition_release(edition);
	return NULL;
}

qfw_edition_t *qfw_edition_unavailable(void)
{
	static qfw_edition_t unavailable = { .references = 1 };
	return qfw_edition_hold(&unavailable);
}

qfw_edition_t *qfw_edition_hold(qfw_edition_t *edition)
{
	edition->references++;
	return edition;
}

void qfw_edition_release(qfw_edition_t *edition)
{
	if (edition == NULL || --edition->references > 0) {
		return;
	}
	qfw_state_clear(&edition->state);
	qfw_policy_free(edition->policy);
	json_decref(edition->changed);
	free(edition);
}
