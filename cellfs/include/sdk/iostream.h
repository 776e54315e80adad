/* The headers of C++ before its standard, which g++ kept until 2008. */
#include <fstream>
#include <iomanip>
#include <iostream>
using namespace std;
