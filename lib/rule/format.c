/* SPDX-License-Identifier: BSD-3-Clause */
/* Writes a rule's fields in each text form. */
#include "rule/format.h"

#include "rule/draft.h"

/* The text that a port or a list of ports was given by, if that was an open name. */
static const char *
open_name(const struct draft *draft, enum field_id id)
{
	enum field_type type = rule_fields[id].type;

	if (draft->ports == NULL || (type != TYPE_PORT && type != TYPE_PORTS) ||
	    draft->values[id].number < PORTS_MAX)
		return NULL;
	return draft->ports->open->texts[draft->values[id].number - PORTS_MAX];
}

static char *
write_value(char *out, const struct draft *draft, enum field_id id, bool json)
{
	const char *quote = json ? "\"" : "", *name = open_name(draft, id);

	if (name != NULL)
		return stpcpy(stpcpy(stpcpy(out, quote), name), quote);
	if (draft->ports != NULL && rule_fields[id].type == TYPE_PORTS)
		return number_to_text(out, draft->values[id].number);
	return field_to_text(out, id, &draft->values[id], json);
}

static char *
write_json(char *out, const struct draft *draft)
{
	char before = '{';

	FOR_EACH_BIT(id, draft->given) {
		*out++ = before;
		before = ',';
		*out++ = '"';
		out = stpcpy(stpcpy(out, rule_fields[id].name), "\":");
		out = write_value(out, draft, id, true);
	}
	*out++ = '}';
	return out;
}

static char *
write_words(char *out, const struct draft *draft)
{
	const char *start = out;

	FOR_EACH_BIT(id, draft->given) {
		if (out != start)
			*out++ = ' ';
		out = stpcpy(stpcpy(out, rule_fields[id].name), "=");
		out = write_value(out, draft, id, false);
	}
	return out;
}

/* Only a list of ports can need quotes: no other value has a comma, or starts like a formula. */
static char *
write_csv(char *out, const struct draft *draft)
{
	for (int id = 0; id < FIELD_LISTED_END; id++) {
		if (id > 0)
			*out++ = ',';
		if (draft_has(draft, id))
			out = write_value(out, draft, id, rule_fields[id].type == TYPE_PORTS);
	}
	return out;
}

size_t
rule_format_named(char out[RULE_TEXT_SIZE], enum rule_form form, const struct rule *rule,
		  const struct rule_status *status, const struct port_names *ports)
{
	static const struct {
		char *(*write)(char *out, const struct draft *draft);
		enum rule_part part;
	} forms[] = {
		[RULE_AS_JSON] = {write_json, RULE_WHOLE},
		[RULE_AS_CSV] = {write_csv, RULE_WHOLE},
		[RULE_AS_WORDS] = {write_words, RULE_WHOLE},
		[RULE_MATCH_AS_JSON] = {write_json, RULE_MATCH_ONLY},
		[RULE_MATCH_AS_WORDS] = {write_words, RULE_MATCH_ONLY},
	};
	struct draft draft;

	draft_from_rule(&draft, forms[form].part, rule, status);
	draft.ports = ports != NULL && ports->open != NULL ? ports : NULL;

	char *end = forms[form].write(out, &draft);

	*end = '\0';
	return end - out;
}

size_t
rule_format(char out[RULE_TEXT_SIZE], enum rule_form form, const struct rule *rule,
	    const struct rule_status *status)
{
	return rule_format_named(out, form, rule, status, NULL);
}

size_t
rule_format_csv_header(char out[RULE_TEXT_SIZE])
{
	char *end = out;

	for (int id = 0; id < FIELD_LISTED_END; id++)
		end = stpcpy(stpcpy(end, id > 0 ? "," : ""), rule_fields[id].name);
	return end - out;
}
