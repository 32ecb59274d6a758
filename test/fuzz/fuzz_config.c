/* SPDX-License-Identifier: BSD-3-Clause */
/* Fuzzes the reader of configuration files. */
#include "fuzz.h"
#include "fwd/config/config_file.h"

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	FILE *stream = fmemopen((void *)data, size, "r");
	struct options options = {0};
	struct text_error error;
	uint64_t given = 0;

	REQUIRE(stream != NULL);
	if (config_read(stream, "etc/input", &options, &given, &error) < 0)
		REQUIRE(strncmp(error.message, "etc/input:", strlen("etc/input:")) == 0 &&
			span_is_utf8(span_of(error.message)));
	for (size_t i = 0; i < options.map.count; i++)
		REQUIRE(options.map.items[i].port < PORTS_MAX);
	options_free(&options);
	fclose(stream);
	return 0;
}
