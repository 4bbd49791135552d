// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/kernel/mirror.h"

#include "lib/kernel/sources.h"
#include "lib/rule/by_type.h"

#define LINE_WORDS (QFW_CACHE_LINE / sizeof(uint64_t))
#define MIB_WORDS (((size_t)1 << 20) / sizeof(uint64_t))
#define SLOTS_PER_ZONE 4
#define FEWEST_ZONE_SLOTS 256

_Static_assert(QFW_MAX_BLOCKS <= QFW_BLOCK_WORDS && QFW_MANUAL_CAPACITY <= QFW_BLOCK_WORDS,
               "a copy must hold any table of blocks");

/*! The fences keep the tables' changes between the two stores, as the program sees them. */
static void set_revision(qfw_mirror_t *mirror, uint32_t revision)
{
	__sync_synchronize();
	*(volatile uint32_t *)&mirror->shared->revision = revision;
	__sync_synchronize();
	mirror->is_deciding = revision != 0;
}

void qfw_mirror_pause(qfw_mirror_t *mirror)
{
	set_revision(mirror, 0);
}

static bool fits(const qfw_mirror_t *mirror)
{
	return mirror->used <= mirror->arena_words;
}

bool qfw_mirror_resume(qfw_mirror_t *mirror, qfw_error_t *err)
{
	if (!fits(mirror)) {
		return qfw_fail(err, "the policy needs %zu MiB and has %zu, raise --memory",
		                mirror->used / MIB_WORDS + 1, mirror->arena_words / MIB_WORDS);
	}
	if (!mirror->is_deciding) {
		mirror->revision = QFW_MAX(mirror->revision + 1, 1);
		set_revision(mirror, mirror->revision);
	}
	return true;
}

/*! Takes room in the arena, and returns its first word. The bytes are zeros if `data` is NULL. */
static uint32_t put(qfw_mirror_t *mirror, const void *data, size_t size)
{
	size_t first = mirror->used;
	mirror->used += (size + QFW_CACHE_LINE - 1) / QFW_CACHE_LINE * LINE_WORDS;
	if (fits(mirror) && data != NULL) {
		memcpy(&mirror->arena[first], data, size);
	} else if (fits(mirror)) {
		memset(&mirror->arena[first], 0, size);
	}
	return (uint32_t)first;
}

static void put_rank(qfw_mirror_t *mirror, const qfw_rank_t *rank, qfw_kernel_rank_t *out)
{
	out->keys = put(mirror, rank->keys, (rank->count + QFW_RANK_LEAF) * sizeof(*rank->keys));
	out->buckets = put(mirror, rank->buckets, rank->bucket_count * sizeof(*rank->buckets));
	out->nodes = put(mirror, rank->nodes, rank->node_count * sizeof(*rank->nodes));
	out->count = rank->count;
	out->root_shift = rank->root_shift;
}

static void put_map(qfw_mirror_t *mirror, const qfw_map_t *map, qfw_kernel_map_t *out)
{
	put_rank(mirror, &map->v4, &out->v4);
	put_rank(mirror, &map->v6, &out->v6);
	out->v6_value = put(mirror, map->v6_value, map->v6.count * sizeof(*map->v6_value));
	out->splits_64 = map->splits_64;
	if (map->splits_64) {
		out->v6_low = put(mirror, map->v6_low, map->v6.count * sizeof(*map->v6_low));
	}
}

static void put_conditions(qfw_mirror_t *mirror, const qfw_views_t *views)
{
	size_t count = views->candidates.count;
	uint32_t first = put(mirror, NULL, count * sizeof(qfw_kernel_condition_t));
	mirror->shared->conditions = first;
	for (uint32_t i = 0; i < count && fits(mirror); i++) {
		qfw_kernel_condition_t condition = qfw_kernel_condition(views, i);
		memcpy((char *)&mirror->arena[first] + i * sizeof(condition), &condition,
		       sizeof(condition));
	}
}

static void write_types(qfw_kernel_policy_t *shared, const qfw_policy_t *policy)
{
	const qfw_settings_t *settings = &policy->settings;
	bool allows = settings->query_default == QFW_ACTION_ALLOW;
	shared->has_rules = policy->query_rules.all.count > 0 || !allows;
	memset(shared->spared_types, 0, sizeof(shared->spared_types));
	for (uint16_t type = 0; shared->has_rules && allows && type < QFW_KERNEL_RULE_TYPES;
	     type++) {
		shared->spared_types[type / 64] |=
			(uint64_t)qfw_rules_spare_type(&policy->query_rules, type) << type % 64;
	}
	const uint64_t *refused = settings->refuse_qtypes.bits;
	for (size_t i = 0; i < QFW_COUNT(shared->refused_types); i++) {
		shared->refused_types[i] = refused != NULL ? refused[i] : 0;
	}
}

void qfw_mirror_write_policy(qfw_mirror_t *mirror, const qfw_policy_t *policy,
                             const qfw_map_t *sources)
{
	qfw_kernel_policy_t *shared = mirror->shared;
	qfw_mirror_pause(mirror);
	mirror->used = mirror->zone_slots = 0;
	put_map(mirror, sources, &shared->sources);
	put_conditions(mirror, &policy->views);
	shared->has_names = policy->deny_names != NULL;
	if (policy->deny_names != NULL) {
		put_rank(mirror, &policy->deny_names->hashes, &shared->names);
		shared->name_key = policy->deny_names->key;
	}
	mirror->used_by_policy = mirror->used;

	shared->has_exempt_if = policy->exempt_if.steps.count > 0;
	shared->has_databases = policy->by_country || policy->asn_prefilter != NULL;
	shared->deny_action = (uint8_t)policy->settings.deny_action;
	shared->refuses_by_cname = policy->settings.ecs_refusal == QFW_ACTION_CNAME;
	write_types(shared, policy);
	mirror->shedding = (qfw_shedding_mark_t){ 0 };
	for (size_t i = 0; i < QFW_KERNEL_BLOCK_TABLES; i++) {
		mirror->copied[i].table = NULL;
		shared->blocks[i].capacity = 0;
	}
}

void qfw_mirror_write_server(qfw_mirror_t *mirror, const qfw_kernel_server_t *server,
                             const qfw_map_t *proxies, size_t zone_count, uint64_t seed)
{
	qfw_kernel_policy_t *shared = mirror->shared;
	qfw_mirror_pause(mirror);
	mirror->used = mirror->used_by_policy;
	shared->server = *server;
	shared->has_proxies = proxies != NULL;
	if (proxies != NULL) {
		put_map(mirror, proxies, &shared->proxies);
	}

	size_t slots = FEWEST_ZONE_SLOTS;
	while (slots < zone_count * SLOTS_PER_ZONE) {
		slots *= 2;
	}
	mirror->zones = put(mirror, NULL, slots * sizeof(uint64_t));
	mirror->zone_slots = fits(mirror) ? slots : 0;
	mirror->zone_key = (qfw_mix_key_t){ { qfw_mix(seed), qfw_mix(seed + 1) } };
	shared->zones = (uint32_t)mirror->zones;
	shared->zone_mask = (uint32_t)slots - 1;
	shared->zone_key = mirror->zone_key;
	shared->has_zones = false;
}

bool qfw_mirror_add_zone(qfw_mirror_t *mirror, const knot_dname_t *zone)
{
	uint64_t hash = qfw_mix_name(&mirror->zone_key, zone, knot_dname_size(zone)) | 1;
	for (size_t i = 0; i < QFW_KERNEL_ZONE_PROBES && mirror->zone_slots > 0; i++) {
		volatile uint64_t *slot =
			&mirror->arena[mirror->zones +
		                       (((hash >> 32) + i) & (mirror->zone_slots - 1))];
		if (*slot == 0 || *slot == hash) {
			*slot = hash;
			*(volatile uint32_t *)&mirror->shared->has_zones = true;
			return true;
		}
	}
	return false;
}

static void copy_blocks(qfw_mirror_t *mirror, size_t place, const qfw_blocks_t *table,
                        bool has_names, const qfw_defence_config_t *detectors)
{
	if (table == NULL) {
		return;
	}
	unsigned changes = qfw_blocks_changes(table);
	if (mirror->copied[place].table != table || mirror->copied[place].changes != changes) {
		mirror->copied[place].table = table;
		mirror->copied[place].changes = changes;
		mirror->shared->blocks[place].has_names = has_names;
		qfw_cover_t strictest = qfw_cover_strictest(detectors);
		qfw_blocks_copy(table, &strictest, &mirror->shared->blocks[place]);
	}
}

static void copy_manual(qfw_mirror_t *mirror, size_t place, const qfw_manual_t *manual)
{
	if (manual != NULL) {
		copy_blocks(mirror, place, qfw_manual_table(manual), manual->has_names, NULL);
	}
}

void qfw_mirror_refresh(qfw_mirror_t *mirror, const qfw_state_t *state, qfw_time_t now)
{
	copy_manual(mirror, QFW_KERNEL_MANUAL, state->manual);
	copy_manual(mirror, QFW_KERNEL_FLEET, state->sync.tables.remote);
	copy_blocks(mirror, QFW_KERNEL_DETECTED, state->defence.guard.blocks, false,
	            state->defence.guard.config);
	qfw_overload_copy(state->overload, &mirror->shared->shedding, &mirror->shedding);
	*(volatile uint64_t *)&mirror->shared->module_beat = now;
}
