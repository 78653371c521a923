// The program, for tests that run it many times. Loading its 250 libraries takes most of a short
// run, so this does that once, and forks for each run.
//
// Each line of the input names a folder. Its file "words" has the directory to run in, and then the
// command line, each word ended by a 0. The run's "stdout" and "stderr" go into that folder, and
// its exit status comes back as a line.

#include <oncoqmc/cli/program.h>

#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

namespace {
int run_from(const std::string &folder)
{
  std::vector<std::string> words;
  std::ifstream file(folder + "/words");
  for (std::string word; std::getline(file, word, '\0');)
    words.push_back(word);
  file.close();
  std::vector<char *> argv(words.size(), nullptr);
  for (std::size_t i = 1; i < words.size(); ++i)
    argv[i - 1] = words[i].data();

  const bool is_ready = std::freopen("/dev/null", "r", stdin) &&
                        std::freopen((folder + "/stdout").c_str(), "w", stdout) &&
                        std::freopen((folder + "/stderr").c_str(), "w", stderr) &&
                        chdir(words[0].c_str()) == 0;
  constexpr unsigned most_seconds = 900;
  alarm(most_seconds);
  constexpr int cannot_start = 127;
  return is_ready ? oncoqmc::run_program(static_cast<int>(words.size()) - 1, argv.data())
                  : cannot_start;
}
} // namespace

int main()
{
  for (std::string folder; std::getline(std::cin, folder);) {
    const pid_t child = fork();
    if (child == 0)
      return run_from(folder);
    int status = 0;
    if (waitpid(child, &status, 0) != child)
      return 1;
    std::cout << (WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status)) << std::endl;
  }
}
