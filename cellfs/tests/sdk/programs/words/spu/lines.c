int ends_line(char a, char b) { return b == '\n'; }
int main(long long id, long long text, long long answer) { scan(text, answer, ends_line); }
