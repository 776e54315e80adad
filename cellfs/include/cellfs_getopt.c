/*
 * getopt and getopt_long, for cellfs_libc.c. libc has no reentrant twins of these, so they are written
 * out. As in glibc, options may follow the other arguments, which are then moved behind them.
 */
#include <getopt.h>

LIBC char *optarg STATE = NULL;
LIBC int optind STATE = 1, opterr STATE = 1, optopt STATE = '?';

/* The letters that are left of a word such as -abc. */
static char *letters STATE;

/* How many arguments that are no options stand just before optind. */
static int skipped STATE;

/* Takes the word at optind, and moves it in front of the skipped ones. */
static char *take_word(char **words)
{
    char *word = words[optind];

    for (int at = optind; at > optind - skipped; at--)
        words[at] = words[at - 1];
    words[optind++ - skipped] = word;
    return word;
}

static int refuse_option(char **words, const char *known, const char *why, const char *name, int length, int lacks_value)
{
    if (opterr && *known != ':')
        fprintf(stderr, "%s: %s: %.*s\n", words[0], why, length, name);
    return lacks_value && *known == ':' ? ':' : '?';
}

static int long_option(int count, char **words, const char *known, const struct option *options, int *index)
{
    char *word = take_word(words), *name = word + 1 + (word[1] == '-');
    size_t length = strcspn(name, "=");
    const struct option *found = NULL;
    int matches = 0;

    for (const struct option *option = options; option->name; option++) {
        if (strncmp(option->name, name, length) != 0)
            continue;
        found = option;
        matches = option->name[length] ? matches + 1 : 1;
        if (!option->name[length])
            break;
    }
    optopt = matches == 1 ? found->val : 0;
    if (matches != 1)
        return refuse_option(words, known, "unknown or ambiguous option", name, length, 0);
    if (name[length] && found->has_arg == no_argument)
        return refuse_option(words, known, "this option takes no value", name, length, 0);
    if (!name[length] && found->has_arg == required_argument && optind >= count)
        return refuse_option(words, known, "this option needs a value", name, length, 1);
    optarg = name[length] ? name + length + 1 : found->has_arg == required_argument ? take_word(words) : NULL;
    if (index)
        *index = found - options;
    if (found->flag)
        *found->flag = found->val;
    return found->flag ? 0 : found->val;
}

static int short_option(int count, char **words, const char *known)
{
    char *letter = letters++;
    const char *rule = *letter == ':' ? NULL : strchr(known, *letter);
    int takes_value = rule && rule[1] == ':';

    if (takes_value && *letters)
        optarg = letters;
    if (takes_value || !*letters) {
        letters = NULL;
        take_word(words);
    }
    if (rule && (!takes_value || optarg || rule[2] == ':'))
        return *letter;
    if (rule && optind < count) {
        optarg = take_word(words);
        return *letter;
    }
    optopt = *letter;
    return refuse_option(words, known, rule ? "this option needs a value" : "unknown option", letter, 1, !!rule);
}

/* With `one_dash`, a word such as -name that is no short option is a long one. */
static int next_option(int count, char **words, const char *known, const struct option *options, int *index, int one_dash)
{
    char order = *known == '+' || *known == '-' ? *known++ : 0, *word;

    /* A program starts again by setting optind. */
    if (optind == 0 || optind - skipped < 1)
        optind += optind == 0, skipped = 0, letters = NULL;
    optarg = NULL;
    if (letters)
        return short_option(count, words, known);
    for (; optind < count && (words[optind][0] != '-' || !words[optind][1]) && order != '+'; optind++, skipped++) {
        if (order == '-') {
            optarg = words[optind++];
            return 1;
        }
    }
    word = optind < count ? words[optind] : "";
    if (word[0] != '-' || !word[1] || (word[1] == '-' && !word[2] && take_word(words))) {
        optind -= skipped;
        skipped = 0;
        return -1;
    }
    if (options && (word[1] == '-' || (one_dash && (word[2] || !strchr(known, word[1])))))
        return long_option(count, words, known, options, index);
    letters = word + 1;
    return short_option(count, words, known);
}

LIBC int getopt(int count, char *const *words, const char *known)
{
    return next_option(count, (char **)words, known, NULL, NULL, 0);
}

/* glibc's headers call this for getopt in a program that asks for POSIX alone. */
LIBC int __posix_getopt(int count, char *const *words, const char *known)
{
    int is_option = letters || (optind < count && words[optind ? optind : 1][0] == '-');

    return is_option ? next_option(count, (char **)words, known, NULL, NULL, 0) : -1;
}

LIBC int getopt_long(int count, char *const *words, const char *known, const struct option *options, int *index)
{
    return next_option(count, (char **)words, known, options, index, 0);
}

LIBC int getopt_long_only(int count, char *const *words, const char *known, const struct option *options, int *index)
{
    return next_option(count, (char **)words, known, options, index, 1);
}
