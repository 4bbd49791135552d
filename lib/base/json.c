// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/json.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/macros.h"

static json_malloc_t real_allocate;
static QFW_THREAD_LOCAL unsigned shortages;
static QFW_THREAD_LOCAL enum { IDLE, PARSING, STARVED } parser;

/*! A parser that has missed one allocation gets no other, which stops it before any harm. */
static void *allocate(size_t size)
{
	void *memory = parser != STARVED ? real_allocate(size) : NULL;
	if (memory == NULL) {
		shortages++;
		parser = parser != IDLE ? STARVED : IDLE;
	}
	return memory;
}

__attribute__((constructor)) static void watch_allocations(void)
{
	json_free_t real_free;
	json_get_alloc_funcs(&real_allocate, &real_free);
	json_set_alloc_funcs(allocate, real_free);
}

unsigned qfw_json_shortages(void)
{
	return shortages;
}

json_t *qfw_json_load(const char *text, size_t size, size_t flags, json_error_t *error)
{
	parser = PARSING;
	json_t *value = json_loadb(text, size, flags, error);
	bool is_starved = parser == STARVED;
	parser = IDLE;
	if (!is_starved) {
		return value;
	}
	json_decref(value);
	errno = ENOMEM;
	return NULL;
}

char *qfw_json_dump(const json_t *value, size_t flags)
{
	unsigned before = shortages;
	char *text = json_dumps(value, flags);
	if (shortages != before) {
		free(text);
		return NULL;
	}
	return text;
}

const char *qfw_json_text(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));
	return text != NULL ? text : "";
}

json_int_t qfw_json_integer(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

json_t *qfw_json_bytes(const char *data, size_t size)
{
	unsigned before = shortages;
	json_t *string = json_stringn(data, size);
	char *plain = string == NULL && shortages == before ? allocate(size + 1) : NULL;
	if (plain != NULL) {
		for (size_t i = 0; i < size; i++) {
			plain[i] = (char)(data[i] & 0x80 ? '?' : data[i]);
		}
		string = json_stringn(plain, size);
		free(plain);
	}
	return string;
}

json_t *qfw_json_string(const char *text)
{
	return text != NULL ? qfw_json_bytes(text, strlen(text)) : NULL;
}

json_t *qfw_json_time(time_t time)
{
	struct tm parts;
	char text[32];
	bool ok = gmtime_r(&time, &parts) != NULL &&
	          strftime(text, sizeof(text), "%FT%TZ", &parts) > 0;
	return ok ? json_string(text) : NULL;
}

void qfw_json_set_text(json_t *object, const char *key, const char *text)
{
	if (text != NULL && text[0] != '\0') {
		json_object_set_new(object, key, qfw_json_string(text));
	}
}
