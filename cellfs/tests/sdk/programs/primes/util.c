int is_prime(unsigned n) {
	unsigned d = 2;
	while (d * d <= n) if (n % d++ == 0) return 0;
	return n > 1;
}
