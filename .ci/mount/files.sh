# Ordinary commands in an empty directory.
echo one >a; echo two >>a; cat a
echo three >a; cat a
: >a; stat -c %s a
seq 30000 >big; md5sum big
truncate -s 10 big; truncate -s 16 big; od -An -c big
echo XY | dd of=big bs=1 seek=3 conv=notrunc 2>/dev/null; od -An -c big
echo hello >a; sed -i s/hello/world/ a; cat a
echo other >b; mv b a; cat a; ls
mv a 'with space é'; ls; mv with* a

mkdir -p tree/deep/empty; seq 500 >tree/deep/x; cp a tree/y
chmod 640 tree/y; chmod 555 tree/deep/x; touch -d '2001-02-03 04:05:06' tree/y tree/deep/x
cp -r tree copy; diff -r tree copy
cp -p tree/y kept; stat -c '%a %Y' kept
tar cf archive tree; mkdir out; tar xf archive -C out; diff -r tree out/tree
stat -c '%n %a %s %Y' out/tree/y out/tree/deep/x
mv copy renamed; mv renamed out; mv kept tree/y; find out tree | sort
mkdir empty; mv -T out empty; ls empty
! mv -T empty tree
! rmdir tree
! mkdir tree
! cat absent

chmod 444 a
! (echo no >a)
chmod 200 a; touch -d '2002-03-04 05:06:07' a; stat -c '%a %Y' a
! cat a
chmod 555 tree
! touch tree/new
! rm -f tree/y
chmod 755 tree

# An open file outlives its name.
echo open >held; { rm held; cat; } <held
mkdir many; for n in $(seq 150); do : >many/a-rather-long-name-$n; done; ls many | md5sum
rm -rf a archive big empty many tree; ls -A
