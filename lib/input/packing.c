// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/input/packing.h"

#include <string.h>

#include "lib/base/macros.h"

#define MAGIC(bytes) bytes, sizeof(bytes) - 1

const char *qfw_file_packing(const char *data, size_t size)
{
	static const struct {
		size_t offset;
		const char *bytes;
		size_t size;
		const char *words;
	} formats[] = {
		{ 0, MAGIC("\x1f\x8b"), "compressed with gzip" },
		{ 0, MAGIC("\x1f\x9d"), "compressed with compress" },
		{ 0, MAGIC("\3757zXZ"), "compressed with xz" },
		{ 0, MAGIC("\x5d\0\0\x80\0"), "compressed with lzma" },
		{ 0, MAGIC("LZIP\1"), "compressed with lzip" },
		{ 0, MAGIC("\x28\xb5\x2f\xfd"), "compressed with zstd" },
		{ 0, MAGIC("\x04\x22\x4d\x18"), "compressed with lz4" },
		{ 4, MAGIC("1AY&SY"), "compressed with bzip2" },
		{ 4, MAGIC("\x17rE8P\x90"), "compressed with bzip2" },
		{ 0, MAGIC("PK\3\4"), "a compressed zip archive" },
		{ 0, MAGIC("PK\5\6"), "a compressed zip archive" },
		{ 0, MAGIC("7z\xbc\xaf"), "a compressed 7z archive" },
		{ 0, MAGIC("Rar!\x1a"), "a compressed rar archive" },
		{ 257, MAGIC("ustar\0"), "a tar archive" },
		{ 257, MAGIC("ustar  \0"), "a tar archive" },
	};
	for (size_t i = 0; i < QFW_COUNT(formats); i++) {
		if (size >= formats[i].offset + formats[i].size &&
		    memcmp(data + formats[i].offset, formats[i].bytes, formats[i].size) == 0) {
			return formats[i].words;
		}
	}
	return NULL;
}
