!> Walks through the host's cells, and finds those that are not finite or out of range before any
!> arithmetic on them could trap.
!>
!> The walk is called a scan, and goes in runs. A run is a stretch of one row: up to a block of
!> usable cells, or one cell that is not usable. A cell's position in its run is called its place.
module warmrain_screening
  use warmrain_cell_scans, only: all_within, is_within, max_number, max_tail, max_water, max_zr, &
                                 moments_usable
  use warmrain_cells, only: lanes
  use warmrain_droplet_units, only: screen_droplet_units
  use warmrain_faults, only: faults_t, note_field, note_setting
  use warmrain_host_fields, only: before_results, before_terms, cell_number, field_t, has_field, &
                                  host_fields_t, is_mu, is_uniform, moments_given, offset_of
  use warmrain_host_terms, only: accepted_with_water, first_mu, last_mu, pressure, some_water, &
                                 temperature, term_count, terms
  use warmrain_kinds, only: dp, i8, wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, cloud_tail, rain_mass, &
                              rain_number, rain_reflectivity
  use warmrain_settings, only: rule_t
  use warmrain_status, only: in_range
  implicit none
  private
  public :: start_scan, next_run, skip_to_row, screen_air_of_column

  type, public :: scan_t
    integer :: start(3)  !< the run's first cell, from zero
    integer :: length    !< 0 once the scan is over
    logical :: usable
    integer :: moments     !< the number that the host gave
    integer :: most_cells  !< that a block of this call can hold
    integer :: every_place(lanes)  !< 1, 2, 3 and so on
    !> The run's moments, and those of its terms that vary. Each points into the host's memory if
    !> it is contiguous there, and otherwise into `copy`.
    type(field_t) :: run(before_results)
    real(wp), allocatable :: copy(:, :)  !< (place, field), once it is needed
    logical :: given(term_count), varies(term_count)
    real(wp) :: uniform(term_count)  !< the value of a term that does not vary
    type(rule_t) :: mu_rules(first_mu:last_mu)  !< the values that the scheme accepts
    integer :: varying(term_count), varying_count  !< a list of those that vary
    logical :: uniform_terms_usable  !< if not, no cell is
    logical :: uniform_air_possible(temperature:pressure)  !< if not, no cell with water is
    type(faults_t) :: faults
  end type scan_t

contains

  !> Starts a scan of one cell or more, and screens the terms that are the same for all of them.
  pure subroutine start_scan(defaults, mu_rules, fields, scan)
    real(wp), intent(in) :: defaults(term_count)  !< the scheme's, for terms that are not given
    type(rule_t), intent(in) :: mu_rules(first_mu:last_mu)
    type(host_fields_t), intent(in) :: fields
    type(scan_t), intent(inout) :: scan
    logical :: usable
    integer :: t, m

    scan%faults = faults_t()
    scan%mu_rules = mu_rules
    scan%moments = moments_given(fields)
    call skip_to_row(0, 0, scan)
    scan%most_cells = int(min(product(int(fields%extent, i8)), int(lanes, i8)))
    do m = 1, scan%most_cells
      scan%every_place(m) = m
    end do
    scan%uniform = defaults
    scan%uniform_terms_usable = .true.
    scan%varying_count = 0
    do t = 1, term_count
      scan%given(t) = has_field(fields, before_terms + t)
      scan%varies(t) = .not. is_uniform(fields%layout(before_terms + t))
      usable = .true.
      if (scan%given(t) .and. .not. scan%varies(t)) then
        if (is_mu(before_terms + t)) then
          call read_margins(mu_rules, fields, t, scan%start, 1, scan%uniform(t:), usable)
        else
          scan%uniform(t) = value_at(fields, before_terms + t, scan%start)
          usable = all_within(1, scan%uniform(t:), terms(t)%accepted)
        end if
        if (.not. usable) scan%uniform(t) = defaults(t)
        scan%uniform(t) = min(max(scan%uniform(t), terms(t)%clamp_range(1)), &
                              terms(t)%clamp_range(2))
      end if
      scan%uniform_terms_usable = scan%uniform_terms_usable .and. usable
      if (.not. scan%varies(t)) cycle
      scan%varying_count = scan%varying_count + 1
      scan%varying(scan%varying_count) = t
    end do
    do t = temperature, pressure
      scan%uniform_air_possible(t) = .true.
      if (scan%varies(t) .or. .not. scan%given(t)) cycle
      scan%uniform_air_possible(t) = all_within(1, [value_at(fields, before_terms + t, &
        scan%start)], accepted_with_water(:, t))
    end do
  end subroutine start_scan

  !> The next run will be the first of this row, counted from zero.
  pure subroutine skip_to_row(j, k, scan)
    integer, intent(in) :: j, k
    type(scan_t), intent(inout) :: scan

    scan%start = [0, j, k]
    scan%length = 0
    scan%usable = .true.
  end subroutine skip_to_row

  !> Moves on to the next run. If that holds a bad cell, it is halved until it does not.
  pure subroutine next_run(fields, scan)
    type(host_fields_t), intent(inout) :: fields
    type(scan_t), intent(inout), target :: scan
    integer :: most, first

    scan%start(1) = scan%start(1) + scan%length
    if (scan%start(1) == fields%extent(1)) scan%start(1:2) = [0, scan%start(2) + 1]
    if (scan%start(2) == fields%extent(2)) scan%start(2:3) = [0, scan%start(3) + 1]
    scan%length = 0
    if (scan%start(3) == fields%extent(3)) return
    ! Unusable cells come together, so the one after such a cell is tried alone.
    most = min(merge(lanes, 1, scan%usable), fields%extent(1) - scan%start(1))
    do
      scan%length = most
      call view_run(fields, scan)
      if (scan%usable .or. most == 1) exit
      most = most/2
    end do
    if (.not. scan%usable) then
      call note_faults(scan%mu_rules, fields, scan%start, scan%faults)
    else if (.not. scan%faults%has_plausible_droplets) then
      first = cell_number(fields, scan%start)
      call screen_droplet_units(most, scan%run(cloud_number)%value, scan%run(cloud_mass)%value, &
                                first, cell_number(fields, scan%start + [1, 0, 0]) - first, &
                                scan%faults)
    end if
  end subroutine next_run

  pure subroutine view_run(fields, scan)
    type(host_fields_t), intent(inout) :: fields
    type(scan_t), intent(inout), target :: scan
    integer :: n, f, v, t

    n = scan%length
    do f = 1, scan%moments
      call view_field(fields, f, scan)
    end do
    scan%usable = scan%uniform_terms_usable
    if (scan%usable) then
      scan%usable = moments_usable(n, scan%run(cloud_number)%value, scan%run(rain_number)%value, &
                                   scan%run(cloud_mass)%value, scan%run(rain_mass)%value)
    end if
    if (scan%usable .and. scan%moments > basic_moments) then
      scan%usable = all_within(n, scan%run(cloud_tail)%value, [-max_tail, max_tail]) &
                    .and. all_within(n, scan%run(rain_reflectivity)%value, [-max_zr, max_zr])
    end if
    do v = 1, scan%varying_count
      if (.not. scan%usable) return
      t = scan%varying(v)
      f = before_terms + t
      if (.not. is_mu(f)) then
        call view_field(fields, f, scan)
        scan%usable = all_within(n, scan%run(f)%value, terms(t)%accepted)
      else
        if (.not. allocated(scan%copy)) allocate (scan%copy(lanes, before_results))
        call read_margins(scan%mu_rules, fields, t, scan%start, n, scan%copy(:, f), scan%usable)
        scan%run(f)%value => scan%copy(:n, f)
      end if
    end do
    if (scan%usable .and. scan%given(temperature)) scan%usable = has_possible_air(scan)
  end subroutine view_run

  !> Whether every cell of the run with some water has air in which liquid water can be.
  pure function has_possible_air(scan) result(possible)
    type(scan_t), intent(in) :: scan
    logical :: possible
    integer :: t

    possible = .true.
    do t = temperature, pressure
      associate (range => accepted_with_water(:, t), qc => scan%run(cloud_mass)%value, &
                 qr => scan%run(rain_mass)%value)
        if (.not. scan%varies(t)) then
          if (.not. scan%uniform_air_possible(t)) possible = all(qc + qr < some_water)
        else if (.not. all_within(scan%length, scan%run(before_terms + t)%value, range)) then
          possible = all(qc + qr < some_water .or. (scan%run(before_terms + t)%value >= range(1) &
                                   .and. scan%run(before_terms + t)%value <= range(2)))
        end if
      end associate
      if (.not. possible) return
    end do
  end function has_possible_air

  !> Rain falls into dry layers. So in a column whose cells are all usable, the air must suit liquid
  !> water at the ground, and in every layer below some water.
  pure subroutine screen_air_of_column(fields, top, faults, usable)
    type(host_fields_t), intent(in) :: fields
    integer, intent(in) :: top(3)  !< the column's highest cell, from zero
    type(faults_t), intent(inout) :: faults
    logical, intent(out) :: usable
    integer(i8) :: first
    integer :: t, k, ground, unsuitable
    real(wp) :: value

    usable = .true.
    ground = fields%extent(1) - 1
    do t = temperature, pressure
      associate (values => fields%field(before_terms + t)%value, &
                 layout => fields%layout(before_terms + t))
        first = offset_of(layout, top)
        do unsuitable = ground, 0, -1  ! stops at the lowest such layer
          value = values(first + unsuitable*layout%stride(1))
          if (value < accepted_with_water(1, t) .or. value > accepted_with_water(2, t)) exit
        end do
      end associate
      usable = unsuitable < ground
      do k = 0, unsuitable - 1
        usable = usable .and. value_at(fields, cloud_mass, [k, top(2:)]) &
                 + value_at(fields, rain_mass, [k, top(2:)]) < some_water
      end do
      if (usable) cycle
      call note_field(terms(t)%name, terms(t)%units, value, accepted_with_water(:, t), &
                      cell_number(fields, [unsuitable, top(2:)]), faults)
      return
    end do
  end subroutine screen_air_of_column

  pure subroutine view_field(fields, f, scan)
    type(host_fields_t), intent(inout) :: fields
    integer, intent(in) :: f
    type(scan_t), intent(inout), target :: scan
    integer(i8) :: first, stride

    stride = fields%layout(f)%stride(1)
    first = fields%layout(f)%origin + sum(scan%start*fields%layout(f)%stride)
    if (stride == 1) then
      scan%run(f)%value => fields%field(f)%value(first:first + scan%length - 1)
      return
    end if
    if (.not. allocated(scan%copy)) allocate (scan%copy(lanes, before_results))
    call copy_row(scan%length, first, stride, fields%field(f)%value, scan%copy(:, f))
    scan%run(f)%value => scan%copy(:scan%length, f)
  end subroutine view_field

  pure subroutine copy_row(n, first, stride, field, copy)
    integer, intent(in) :: n
    integer(i8), intent(in) :: first, stride
    real(wp), intent(in) :: field(*)
    real(wp), intent(out) :: copy(n)

    if (stride == -1) then  ! a column stored from the ground up; reading forwards is quicker
      copy(n:1:-1) = field(first - n + 1:first)
    else if (stride == 0) then
      copy = field(first)
    else
      copy = field(first:first + (n - 1)*stride:stride)
    end if
  end subroutine copy_row

  !> The distances of n values of a mu below its upper bound.
  pure subroutine read_margins(rules, fields, t, start, n, margin, usable)
    type(rule_t), intent(in) :: rules(first_mu:last_mu)
    type(host_fields_t), intent(in) :: fields
    integer, intent(in) :: t, start(3), n  !< the term, the first cell and the number of cells
    real(wp), intent(inout) :: margin(n)
    logical, intent(out) :: usable
    real(dp) :: values(lanes)
    integer(i8) :: first
    integer :: i

    first = offset_of(fields%layout(before_terms + t), start)
    do i = 1, n
      values(i) = fields%mu(t)%value(first + (i - 1)*fields%layout(before_terms + t)%stride(1))
    end do
    usable = all(in_range(values(:n), rules(t)%low, rules(t)%high))
    if (usable) margin = real(rules(t)%high - values(:n), wp)
  end subroutine read_margins

  pure function value_at(fields, f, cell) result(value)
    type(host_fields_t), intent(in) :: fields
    integer, intent(in) :: f, cell(3)
    real(wp) :: value

    value = fields%field(f)%value(offset_of(fields%layout(f), cell))
  end function value_at

  !> Finds what is wrong with one cell, for the call's message.
  pure subroutine note_faults(mu_rules, fields, cell, faults)
    type(rule_t), intent(in) :: mu_rules(first_mu:last_mu)
    type(host_fields_t), intent(in) :: fields
    integer, intent(in) :: cell(3)
    type(faults_t), intent(inout) :: faults
    real(wp), parameter :: waters(2) = [-max_water, max_water]
    real(wp), parameter :: numbers(2) = [-max_number, max_number]
    character(len=4) :: per
    real(wp) :: q(2)
    logical :: has_water
    integer :: number, t

    q = [value_at(fields, cloud_mass, cell), value_at(fields, rain_mass, cell)]
    number = cell_number(fields, cell)
    per = merge("1/m3", "1/kg", fields%per_volume)
    call note_field("qc", "kg/kg, not g/kg", q(1), waters, number, faults)
    call note_field("qr", "kg/kg, not g/kg", q(2), waters, number, faults)
    call note_field("nc", per, value_at(fields, cloud_number, cell), numbers, number, faults)
    call note_field("nr", per, value_at(fields, rain_number, cell), numbers, number, faults)
    if (moments_given(fields) > basic_moments) then
      call note_field("tail", "kg/kg", value_at(fields, cloud_tail, cell), [-max_tail, max_tail], &
                      number, faults)
      call note_field("zr", "m6/kg, not mm6/m3", value_at(fields, rain_reflectivity, cell), &
                      [-max_zr, max_zr], number, faults)
    end if
    has_water = all(is_within(q, max_water))
    if (has_water) has_water = sum(q) >= some_water
    do t = temperature, pressure
      if (.not. (has_water .and. associated(fields%field(before_terms + t)%value))) cycle
      call note_field(terms(t)%name, terms(t)%units, value_at(fields, before_terms + t, cell), &
                      accepted_with_water(:, t), number, faults)
    end do
    do t = 1, term_count
      if (.not. associated(fields%field(before_terms + t)%value)) cycle
      call note_field(terms(t)%name, terms(t)%units, value_at(fields, before_terms + t, cell), &
                      terms(t)%accepted, number, faults)
    end do
    do t = first_mu, last_mu
      if (.not. associated(fields%mu(t)%value)) cycle
      call note_setting(mu_rules(t), &
                        fields%mu(t)%value(offset_of(fields%layout(before_terms + t), cell)), &
                        number, faults)
    end do
  end subroutine note_faults
end module warmrain_screening
