#include <stdio.h>
#include <stdlib.h>
#include <fcntl.h>
#include <sys/mman.h>
#include "pool.h"

/* Reads a file's name from standard input, and counts its words and its lines. */
int main() {
	char *name = malloc(2), *text;
	size_t room = 2;
	int fd, size;
	size = getline(&name, &room, stdin);
	name[size - 1] = 0;
	if ((fd = open(name, O_RDONLY)) < 0) { perror(name); return 9; }
	size = lseek(fd, 0, SEEK_END);
	text = mmap(0, size, PROT_READ, MAP_PRIVATE, fd, 0);
	submit(0, text, size);
	submit(1, text, size);
	printf("%d words\n", result(0));
	exit(result(1));
}
