# Commands that change files which exist, and no directory.
cat a; md5sum tree/b
echo two >>a; cat a
echo three >a; cat a
: >a; stat -c %s a
cp tree/b a; cmp a tree/b
truncate -s 10 tree/b; truncate -s 16 tree/b; od -An -c tree/b
touch -d '2001-02-03 04:05:06' a; chmod 440 a; stat -c '%a %Y' a
! (echo no >a)
cp -r tree /tmp/copy; diff -r tree /tmp/copy; rm -r /tmp/copy
tar c a tree | tar xO | md5sum
