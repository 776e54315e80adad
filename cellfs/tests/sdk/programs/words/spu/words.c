int starts_word(char a, char b) { return a <= ' ' && b > ' '; }
int main(long long id, long long text, long long answer) { scan(text, answer, starts_word); }
