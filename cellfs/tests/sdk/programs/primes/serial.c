/* to compare with */
int main() { int i, n = 0; for (i = 0; i < 10000; i++) n += is_prime(i); printf("%d\n", n); }
