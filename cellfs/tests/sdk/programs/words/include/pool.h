void submit(int which, char *text, int size);
int result(int which);
