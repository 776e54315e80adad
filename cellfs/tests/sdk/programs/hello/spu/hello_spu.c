int calls;

main()
{
  printf("Hello Cell\n");
  return 40 + ++calls;
}
