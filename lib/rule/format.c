/* SPDX-License-Identifier: BSD-3-Clause */
/* Writes a rule's fields in each text form. */
#include "rule/format.h"

#include "rule/draft.h"

static char *
write_value(char *out, const struct draft *draft, enum field_id id, bool json)
{
	const char *quote = json ? "\"" : "";

	if (draft->ports == NULL || rule_fields[id].type != TYPE_PORT ||
	    draft->values[id].number < PORTS_MAX)
		return field_to_text(out, id, &draft->values[id], json);
	out = stpcpy(stpcpy(out, quote),
		     draft->ports->open->texts[draft->values[id].number - PORTS_MAX]);
	return stpcpy(out, quote);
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

/* No value holds a comma or a quote, or starts like a formula, so none needs quoting. */
static char *
write_csv(char *out, const struct draft *draft)
{
	for (int id = 0; id < FIELD_LISTED_END; id++) {
		if (id > 0)
			*out++ = ',';
		if (draft_has(draft, id))
			out = write_value(out, draft, id, false);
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
