# Commands on the pipe `q`, which is a FIFO on the local file system. Each reader starts once the
# writer has opened it, since a pipe whose earlier writers have gone is at its end.
through() { exec 3<>q; exec 4<q; "$@" >&3 & exec 3>&-; cat <&4; exec 4<&-; wait; }
through echo one
through seq 30000 | md5sum
through tar c -C / files.sh | tar xO | md5sum
exec 3<>q; echo two >q; echo three >>q; dd bs=10 count=1 <&3 2>/dev/null; exec 3<&-
chmod 400 q; stat -c %a q
! (echo no >q)
mv q renamed; ls
rm -f renamed; ls
