int sum(int *v, int n) { int s = 0; while (n--) s += *v++; return s; }
