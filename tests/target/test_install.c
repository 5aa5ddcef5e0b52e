/* Each way of getting certmpc, used after its sources are gone, in awkwardly named folders. */
#include "support/version.h"
#include "tests/support/testing.h"

#define AWKWARD "it's a \"folder\", -x"
#define UNPACKED "certmpc-" CERTMPC_VERSION

/* Runs the lines in the awkward folder, with $sources set. */
static const char *run_lines(const char *lines) {
    static const char start[] =
        "unset MAKEFLAGS MAKELEVEL BUILD PREFIX DESTDIR; export CFLAGS=-O0\n"
        "sources=$PWD; mkdir -p \"$0\"; cd \"$0\"; eval \"$1\"";
    struct outcome outcome = RUN("sh", "-ec", start, scratch_path(AWKWARD), lines);
    if (outcome.exit_code != 0) {
        fail_msg("%s\n%s%s", lines, outcome.out, outcome.err);
    }
    return outcome.out;
}

static void expect_main_job(const char *prefix) {
    assert_int_equal(setenv("prefix", prefix, 1), 0);
    const char *output =
        run_lines("prefix=$PWD/$prefix; model=$prefix/share/certmpc/models/twostate.yaml\n"
                  "test -s \"$prefix/share/bash-completion/completions/certmpc\"\n"
                  "test -s \"$prefix/share/doc/certmpc/docs/installing.md\"\n"
                  "test -s \"$prefix\"/share/man/man1/certmpc.1*\n"
                  "rm -rf 'out put'; \"$prefix/bin/certmpc\" build \"$model\" -o 'out put'\n"
                  "\"$prefix/bin/certmpc\" test \"$model\" 'out put' --target cortex-m4f --quick");
    assert_contains(output, "cortex-m4f: passed");
}

/* Compiling takes most of the time, so what it made is kept for the clone. */
static int build_from_tarball(void **state) {
    (void)state;
    run_lines("build=$(mktemp -d /tmp/certmpc-dist-XXXXXX); trap 'rm -r $build' EXIT\n"
              "make -C \"$sources\" dist BUILD=$build; mv $build/" UNPACKED ".tar.gz .\n"
              "tar xf " UNPACKED ".tar.gz; make -C " UNPACKED "; cp -r " UNPACKED
              "/build compiled");
    return 0;
}

static void the_tarball_installs_and_makes_a_package(void **state) {
    (void)state;
    run_lines("make -C " UNPACKED " install deb DESTDIR=\"$PWD/staged\" PREFIX='/opt/a b'\n"
              "mv " UNPACKED "/build/*.deb package.deb; rm -r " UNPACKED "\n"
              "dpkg-deb --extract package.deb extracted");
    expect_main_job("staged/opt/a b");
    expect_main_job("extracted/usr");
    const char *fields = run_lines("dpkg-deb --field package.deb Version Depends Recommends");
    assert_contains(fields, "Version: " CERTMPC_VERSION);
    assert_contains(fields, "libglpk");
    assert_contains(fields, "qemu-system-arm");
}

/* The repository is made here, since the tests may themselves have come from a tarball. */
static void a_clone_installs_and_uninstalls(void **state) {
    (void)state;
    run_lines("tar xf " UNPACKED ".tar.gz; cd " UNPACKED "\n"
              "unset $(git rev-parse --local-env-vars)\n"
              "export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1\n"
              "git init -q; git add .; git -c user.name=test -c user.email= commit -qm sources\n"
              "cd ..; git clone -q " UNPACKED " clone\n"
              "diff -r -x .git " UNPACKED " clone; cp -r compiled clone/build\n"
              "HOME=$PWD make -C clone install PREFIX='~/home made'; rm -rf clone");
    expect_main_job("home made");
    const char *left = run_lines("touch 'home made/share/certmpc/models/mine.yaml'\n"
                                 "make -C " UNPACKED " uninstall PREFIX=\"$PWD/home made\" >&2\n"
                                 "find 'home made' -type f; rm -rf " UNPACKED);
    assert_string_equal(left, "home made/share/certmpc/models/mine.yaml\n");
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_tarball_installs_and_makes_a_package),
                                       cmocka_unit_test(a_clone_installs_and_uninstalls)};
    return cmocka_run_group_tests(tests, build_from_tarball, NULL);
}
