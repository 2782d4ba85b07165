// An ordinary C++ program: it needs libstdc++, libm, libgcc_s and libc.
#include <iostream>
#include <map>
#include <stdexcept>
#include <string>

int main(int argc, char **argv) {
  std::map<std::string, int> counts;
  try {
    for (int i = 1; i < argc; i++) counts[argv[i]] += std::stoi(argv[i]);
  } catch (const std::exception &error) {
    std::cerr << error.what() << std::endl;
  }
  for (const auto &[word, count] : counts) std::cout << word << ' ' << count << std::endl;
}
