// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/json.h"

#include <stdlib.h>
#include <string.h>

const char *qfw_json_text(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));
	return text != NULL ? text : "";
}

json_int_t qfw_json_integer(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

json_t *qfw_json_string(const char *text)
{
	json_t *string = json_string(text);
	char *copy = string == NULL ? strdup(text) : NULL;
	for (char *c = copy; c != NULL && *c != '\0'; c++) {
		*c = (char)((unsigned char)*c > '~' ? '?' : *c);
	}
	string = copy != NULL ? json_string(copy) : string;
	free(copy);
	return string;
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
