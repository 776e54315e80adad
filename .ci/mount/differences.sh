# What differs from a local file system, as docs/serving.md lists it.
cd r; echo data >a
! ln a hard
! ln -s a soft
! mkfifo fifo
chmod 4755 a; stat -c '%a %h %u' a
mkdir -m 700 private; : >private/x; stat -c %a private/x
before=$(stat -c %i a); mv a private; [ $before != $(stat -c %i private/a) ]
stat -f -c %b .

cd ../u/host; stat -c '%n: %F, %s' dangling outside to-file; stat -c %F to-directory
! cat dangling
! cat outside
! rm -r to-directory
rm dangling outside to-file; rmdir to-directory; ls . data
chmod 770 team
(umask 0; : >open; stat -c %a open)

cd ../../R/private
! touch new
! rm -f a
! mv a b
! sed -i s/1/2/ a 2>/dev/null
! chmod 700 tree
cat ../../u/private/a

cd ../../p
echo one >q; echo two >>q; truncate -s 0 q; stat -c '%F, %s' q; cat q
cat q
# Linux goes on reading until its buffer is full. The signal makes it withdraw the read that waits.
exec 3<>q; echo three >&3; { timeout 3 dd bs=99 count=1 <&3 || echo waits; } 2>/dev/null | tail -n 1
echo four >&3; exec 3>&-; cat q
! cp -r ../r/private .
rm q
