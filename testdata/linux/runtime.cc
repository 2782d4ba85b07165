// Exceptions, streams, containers, run-time types, thread-local objects and the file system library.
#include <algorithm>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <map>
#include <memory>
#include <mutex>
#include <sstream>
#include <unordered_set>
#include <vector>

struct Noisy {
    std::string name;
    explicit Noisy(std::string n) : name(std::move(n)) { std::cout << "make " << name << '\n'; }
    virtual ~Noisy() { std::cout << "drop " << name << '\n'; }
};
struct Derived : Noisy {
    using Noisy::Noisy;
};

static Noisy global("global");
static thread_local Noisy local("thread-local");

static void unwind(int depth)
{
    Noisy guard("frame " + std::to_string(depth));
    if (depth == 3)
        throw std::runtime_error("from the depths");
    unwind(depth + 1);
}

int main(int argc, char **)
{
    try {
        try {
            unwind(0);
        } catch (...) {
            std::throw_with_nested(std::logic_error("outer"));
        }
    } catch (const std::logic_error &error) {
        try {
            std::rethrow_if_nested(error);
        } catch (const std::exception &inner) {
            std::cout << error.what() << ": " << inner.what() << '\n';
        }
    }

    std::map<std::string, int> counts;
    for (std::string word; std::cin >> word;)
        counts[word]++;
    for (auto &[word, count] : counts)
        std::cout << std::setw(10) << word << ' ' << std::hex << count * 100 << std::dec << '\n';

    std::unordered_set<long> squares;
    for (long i = 0; i < 20000; i++)
        squares.insert(i * i % 10007);
    std::vector<long> sorted(squares.begin(), squares.end());
    std::sort(sorted.rbegin(), sorted.rend());
    std::ostringstream text;
    text << sorted.size() << ' ' << sorted.front() << ' ' << std::scientific << 1.0 / sorted[7];

    namespace fs = std::filesystem;
    fs::create_directories("a/b");
    std::ofstream("a/b/file") << text.str() << '\n';
    fs::copy("a", "c", fs::copy_options::recursive);
    std::cout << std::ifstream("c/b/file").rdbuf() << fs::file_size("c/b/file") << ' ' << fs::remove_all("a") << '\n';

    std::once_flag once;
    std::call_once(once, [] { std::cout << local.name << '\n'; });
    std::unique_ptr<Noisy> object = std::make_unique<Derived>("derived");
    std::cout << (dynamic_cast<Derived *>(object.get()) != nullptr) << std::endl;
    if (argc > 1)
        return sorted.at(sorted.size());
}
