// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/load/unused.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/control/conf_origin.h"
#include "lib/control/placement.h"
#include "module/knotd/private.h"
#include "module/knotd/version.h"

typedef struct {
	char id[YP_MAX_ID_LEN + 1];
	bool is_due; /*!< It is unused, and that has not been told. */
} section_t;

/*! As last read, in the order in which knotd checks them. Any other order starts a new reading. */
static qfw_array_t sections;
static size_t next;
static bool is_any_due;

/*! Returns true if knotd will load an instance that it knows of now. */
static bool note_sections(const qfw_knot_conf_t *conf, const char *current)
{
	bool will_load = false;
	qfw_placement_t *placements = qfw_placements(conf);
	for (size_t i = 0; placements != NULL && i < conf->entries[QFW_CONF_FIREWALL].count; i++) {
		section_t *section = qfw_array_push(&sections, sizeof(*section));
		if (section == NULL) {
			break;
		}
		(void)snprintf(section->id, sizeof(section->id), "%s",
		               qfw_knot_conf_entry(conf, QFW_CONF_FIREWALL, i)->key);
		section->is_due = !placements[i].is_named;
		is_any_due |= section->is_due;
		will_load |= placements[i].is_global || placements[i].is_in_zone;
		next = strcmp(section->id, current) == 0 ? i + 1 : next;
	}
	free(placements);
	return will_load;
}

void qfw_unused_find(const knotd_conf_check_args_t *args)
{
	// A transaction, whose checks have no data, is not in the file. knotc, keymgr and Knot's
	// other tools check too, some while they read their own arguments.
	if (args->data == NULL || args->id_len == 0 ||
	    strncmp(program_invocation_short_name, "knotd", strlen("knotd")) != 0) {
		return;
	}
	const char *id = (const char *)args->id;
	if (next < sections.count && strcmp(((section_t *)sections.items)[next].id, id) == 0) {
		next++;
		return;
	}
	qfw_array_clear(&sections);
	next = 0;
	is_any_due = false;

	// If the file has an error, knotd is about to report that.
	qfw_error_t ignored;
	qfw_conf_origin_t origin;
	qfw_knot_conf_t conf = { 0 };
	if (qfw_conf_origin_of(&origin, 0, &ignored) && !origin.is_database &&
	    qfw_knot_conf_read(&conf, origin.path, false, &ignored) && !note_sections(&conf, id)) {
		qfw_unused_tell();
	}
	qfw_knot_conf_clear(&conf);
}

void qfw_unused_tell(void)
{
	if (!is_any_due) {
		return;
	}
	is_any_due = false;
	QFW_ARRAY_EACH(const section_t, section, &sections) {
		if (section->is_due) {
			qfw_knotd_warn_of_section(qfw_knotd_version(), section->id,
			                          QFW_UNUSED_WARNING);
		}
	}
}
