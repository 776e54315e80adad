int main(unsigned long long id) { return 0; }
