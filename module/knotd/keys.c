// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/knotd/keys.h"

#include "lib/dns/name.h"

// clang-format off
#define C_KEY       "\x03" "key"
#define C_ALGORITHM "\x09" "algorithm"
#define C_SECRET    "\x06" "secret"
// clang-format on

static bool read_key(knotd_mod_t *mod, const knot_dname_t *name, knot_tsig_key_t *key)
{
	knotd_conf_t id = { .single = { .data = name, .data_len = qfw_name_size(name) } };
	knotd_conf_t secret = knotd_conf(mod, C_KEY, C_SECRET, &id);
	*key = (knot_tsig_key_t){
		.algorithm = knotd_conf(mod, C_KEY, C_ALGORITHM, &id).single.option,
		.name = (knot_dname_t *)name,
		.secret = { .data = (uint8_t *)secret.single.data, .size = secret.single.data_len }
	};
	return secret.count > 0 && key->secret.size > 0;
}

QFW_NOINLINE bool qfw_keys_have_signed(knotd_mod_t *mod, const qfw_array_t *names,
                                       const knot_pkt_t *query)
{
	QFW_ARRAY_EACH(const knot_dname_t *, name, names) {
		knot_tsig_key_t key;
		if (knot_dname_is_case_equal(*name, query->tsig_rr->owner)) {
			return read_key(mod, *name, &key) &&
			       knot_tsig_rdata_alg(query->tsig_rr) == key.algorithm &&
			       knot_tsig_server_check(query->tsig_rr, query->wire, query->size,
			                              &key) == KNOT_EOK;
		}
	}
	return false;
}

void qfw_keys_tell_missing(knotd_mod_t *mod, const qfw_array_t *names)
{
	QFW_ARRAY_EACH(const knot_dname_t *, name, names) {
		knot_tsig_key_t key;
		if (!read_key(mod, *name, &key)) {
			knot_dname_txt_storage_t text;
			qfw_name_text(*name, text, sizeof(text));
			knotd_mod_log(
				mod, LOG_ERR,
				"exempt-keys: knot.conf has no key '%s', so that exempts nobody",
				text);
		}
	}
}
