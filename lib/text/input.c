/* SPDX-License-Identifier: BSD-3-Clause */
/* Recognises a file's encoding, converts it to UTF-8 and evens out its line endings. */
#include "text/input.h"

#include <stdlib.h>
#include <sys/param.h>

#include "text/gunzip.h"

#define RAW_SIZE TEXT_LOOKAHEAD
/* Two bytes of UTF-16 make at most three of UTF-8. */
#define DECODED_SIZE (RAW_SIZE / 2 * 3)
#define WINDOW_SIZE (8 * TEXT_LOOKAHEAD)

struct signature {
	const char *start; /* '?' stands for any byte but 0 */
	size_t length;
	size_t mark_length; /* of the byte-order mark, which is not text */
	const char *name; /* of the encoding, or of the kind of file */
};

static const struct signature signatures[] = {
	{"\xef\xbb\xbf", 3, 3, NULL},	    {"\xff\xfe\0\0", 4, 4, "UTF-32LE"},
	{"\0\0\xfe\xff", 4, 4, "UTF-32BE"}, {"\xff\xfe", 2, 2, "UTF-16LE"},
	{"\xfe\xff", 2, 2, "UTF-16BE"},	    {"?\0?\0", 4, 0, "UTF-16LE"},
	{"\0?\0?", 4, 0, "UTF-16BE"},
};

/* Files that people mistake for text. */
static const struct signature not_text[] = {
	{"\x1f\x8b", 2, 0, "compressed with gzip twice; pass it through zcat"},
	{"\x28\xb5\x2f\xfd", 4, 0, "compressed with zstd; pass it through zstdcat"},
	{"\xfd\x37zXZ", 5, 0, "compressed with xz; pass it through xzcat"},
	{"PK\3\4", 4, 0, "a zip archive or a workbook; save the sheet as CSV"},
	{"\xd0\xcf\x11\xe0", 4, 0, "a workbook; save the sheet as CSV"},
	{"\xd4\xc3\xb2\xa1", 4, 0, "a pcap capture; tshark -T fields can list its flows"},
	{"\n\r\r\n?\0", 6, 0, "a pcapng capture; tshark -T fields can list its flows"},
	{"\x0c\xa5", 2, 0, "a file of nfcapd; nfdump -o csv can list its flows"},
};

static bool
has_signature(const struct text_input *input, const struct signature *signature)
{
	if (input->raw_length < signature->length)
		return false;
	for (size_t i = 0; i < signature->length; i++)
		if (signature->start[i] == '?' ? input->raw[i] == '\0'
					       : input->raw[i] != signature->start[i])
			return false;
	return true;
}

int
text_system_failure(struct text_error *error, const char *doing)
{
	int cause = errno > 0 ? errno : EIO;

	text_error_set(error, "unreadable", NULL, "cannot %s: %s", doing, strerror(cause));
	return -cause;
}

static int
read_raw(struct text_input *input)
{
	char *room = input->raw + input->raw_length;
	size_t wanted = RAW_SIZE - input->raw_length;

	if (input->gunzip != NULL) {
		int length =
			gunzip_read(input->gunzip, room, wanted, &input->bytes_read, input->error);

		input->raw_length += MAX(length, 0);
		input->at_end = length < (int)wanted;
		return MIN(length, 0);
	}

	size_t length = fread(room, 1, wanted, input->stream);

	input->raw_length += length;
	input->bytes_read += length;
	input->at_end = feof(input->stream);
	return ferror(input->stream) ? text_system_failure(input->error, "read") : 0;
}

/* Reads the first bytes again, unpacked, if they are gzip's. */
static int
choose_unpacking(struct text_input *input)
{
	if (!has_signature(input, &(struct signature){"\x1f\x8b", .length = 2}))
		return 0;
	input->gunzip = gunzip_new(input->stream, input->raw, input->raw_length);
	input->raw_length = 0;
	return input->gunzip != NULL ? read_raw(input) : text_out_of_memory(input->error);
}

static void
drop_raw(struct text_input *input, size_t length)
{
	input->raw_length -= length;
	memmove(input->raw, input->raw + length, input->raw_length);
}

static int
choose_encoding(struct text_input *input)
{
	for (size_t i = 0; i < ARRAY_SIZE(not_text); i++) {
		if (has_signature(input, &not_text[i]))
			return text_fail(input->error, "bad_encoding", NULL,
					 "this is not text: it is %s", not_text[i].name);
	}
	for (const struct signature *s = signatures; s < signatures + ARRAY_SIZE(signatures); s++) {
		if (!has_signature(input, s))
			continue;
		drop_raw(input, s->mark_length);
		if (s->name == NULL)
			return 0;
		input->converter = iconv_open("UTF-8", s->name);
		if (input->converter == (iconv_t)-1)
			return text_system_failure(input->error, "convert to UTF-8");
		input->encoding = s->name;
		return 0;
	}
	return 0;
}

/* Moves raw bytes to the window's end. Returns whether they were valid. */
static bool
convert(struct text_input *input)
{
	char *raw = input->raw;
	size_t left = input->raw_length, room = DECODED_SIZE;

	if (input->encoding == NULL) {
		input->end = mempcpy(input->end, raw, left);
		input->raw_length = 0;
		return true;
	}

	bool whole = iconv(input->converter, &raw, &left, &input->end, &room) != (size_t)-1;
	bool split_character = !whole && errno == EINVAL && !input->at_end;

	drop_raw(input, input->raw_length - left);
	return whole || split_character;
}

/* Turns CR LF and a lone CR into LF, in the text from `start` on. */
static void
unify_newlines(struct text_input *input, char *start)
{
	char *out = start;

	if (!input->after_cr && memchr(start, '\r', input->end - start) == NULL)
		return;
	for (const char *in = start; in < input->end; in++) {
		char c = *in;

		if (c != '\n' || !input->after_cr)
			*out++ = c == '\r' ? '\n' : c;
		input->after_cr = c == '\r';
	}
	input->end = out;
}

/* A fault found while reading ahead belongs to a later line than the reader's. */
static void
advance_to(struct text_input *input, const char *fault)
{
	for (; input->next < fault; input->next++)
		input->line += *input->next == '\n';
}

static int
decode_more(struct text_input *input)
{
	char *start = input->end;
	int ret = read_raw(input);

	if (ret < 0)
		return ret;

	bool valid = convert(input);

	unify_newlines(input, start);
	*input->end = '\0';
	input->exhausted = input->at_end;

	const char *nul = start + strlen(start);

	if (nul < input->end) {
		const char *newline = memrchr(input->next, '\n', nul - input->next);
		struct span seen =
			span_between(newline != NULL ? newline + 1 : input->next, nul + 1);

		advance_to(input, nul);
		return text_fail(
			input->error, "bad_encoding", NULL,
			"a NUL byte, so this is not text; unpack the file, or save it as text; found: %s",
			SPAN_SHOWN(seen));
	}
	if (!valid) {
		advance_to(input, input->end);
		return text_fail(input->error, "bad_encoding", NULL,
				 "the file starts as %s but is not here; save it again as UTF-8",
				 input->encoding);
	}
	return 0;
}

int
text_input_slide(struct text_input *input)
{
	size_t kept = input->end - input->next;
	int ret = 0;

	input->next = memmove(input->window, input->next, kept);
	input->end = input->next + kept;
	while (ret == 0 && !input->exhausted &&
	       input->end - input->window + DECODED_SIZE < WINDOW_SIZE)
		ret = decode_more(input);
	return ret;
}

int
text_input_open(struct text_input *input, FILE *stream, struct text_error *error)
{
	*input = (struct text_input){.stream = stream, .error = error};
	input->window = malloc(WINDOW_SIZE + RAW_SIZE);
	if (input->window == NULL)
		return text_system_failure(input->error, "read");
	input->raw = input->window + WINDOW_SIZE;
	input->next = input->end = input->window;

	int ret = read_raw(input);

	if (ret == 0)
		ret = choose_unpacking(input) ?: choose_encoding(input);
	if (ret < 0)
		return ret;
	input->line = 1;
	return text_input_slide(input);
}

void
text_input_close(struct text_input *input)
{
	if (input->encoding != NULL)
		iconv_close(input->converter);
	gunzip_free(input->gunzip);
	free(input->window);
}

int
text_input_peek_line(struct text_input *input, struct span *line)
{
	int ret = text_input_fill(input);

	if (ret < 0)
		return ret;
	*line = span_between(input->next, strchrnul(input->next, '\n'));
	if (line->length > TEXT_LOOKAHEAD)
		return text_fail(input->error, "too_long", NULL, "the line is over %d bytes long",
				 TEXT_LOOKAHEAD);
	return input->next < input->end;
}

void
text_input_take_line(struct text_input *input)
{
	input->next = strchrnul(input->next, '\n');
	if (*input->next == '\n') {
		input->next++;
		input->line++;
	}
}
