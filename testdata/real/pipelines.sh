# Pipelines, redirections, substitutions, subshells, jobs and traps, with what each leaves in $?.
printf 'pear\napple\nfig\napple\n' | sort | uniq -c > counted
cat < counted >> twice && cat counted >> twice
echo "lines: $(wc -l < twice)"
{ echo out; echo err >&2; } 2>&1 > /dev/null | tr a-z A-Z
exec 3> third; echo "through 3" >&3; exec 3>&-
while read -r word; do echo "<$word>"; done <<END
one $((6 * 7))
END
name=outer; (name=inner; exit 5); echo "$? $name"
yes | head -n 2
no-such-command 2> /dev/null; echo "missing: $?"
(exit 7) & wait $!; echo "job: $?"
trap 'echo caught' USR1; kill -USR1 $$
echo "the end" >&2
exit 3
